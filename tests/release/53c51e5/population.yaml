population:
  actors: actors.csv
  targets: {edges: 400, nodematch.sex: 0, nodefactor.risk.low: 500, concurrent: 150}
model:
  formula: edges + nodematch("sex") + nodefactor("risk") + concurrent
  constraints: bd(maxout=4) + blockdiag("town")
durations: 20
