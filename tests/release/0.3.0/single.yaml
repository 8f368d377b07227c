survey:
  egos: egos.csv
  alters: alters.csv
  weight: weight
  calibrate:
    - {file: pyramid.csv, by: band, count: population}
    - {sex: {F: 51, M: 49}}
  max_weight: 4
model:
  derive:
    band: cut(age, c(15, 30, 50, Inf), right=FALSE)
  formula: edges + nodemix("band") + nodematch("sex")
