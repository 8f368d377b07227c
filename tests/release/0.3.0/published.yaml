population:
  actors: census.csv
  matrix: {file: contacts.csv, by: band, rows: egos}
  targets: {nodematch.sex: 2600}
model:
  derive:
    band: cut(age, c(15, 30, 50, Inf), right=FALSE)
  formula: edges + nodemix("band") + nodematch("sex")
