survey:
  egos: egos.csv
  alters: alters.csv
  weight: weight
  cluster: town
  calibrate:
    - {file: census.csv, by: [band, sex]}
model:
  derive:
    band: cut(age, c(15, 30, 50, Inf), right=FALSE)
layers:
  main:
    nominations: kind == "main"
    formula: edges + nodematch("sex") + nodecov("deg.casual")
    constraints: bd(maxout=1)
    durations: {column: weeks}
  casual:
    nominations: kind == "casual"
    formula: edges + nodematch("band") + concurrent
    constraints: bd(maxout=3)
    durations: {mean: 15, law: gamma, shape: 2}
  once:
    nominations: kind == "once"
    formula: edges + nodefactor("band")
    redraw: true
