population:
  actors: people.csv
layers:
  main:
    formula: edges + nodematch("sex")
    constraints: bd(maxout=1)
    targets: [250, 25]
    durations: 4
  once:
    formula: edges + nodecov("deg.main")
    targets: [100, 60]
    eligible: age >= 18
    redraw: true
turnover:
  step: 0.5
  ageing: {age: 1}
  leave: age >= 65
  departure_rate: 0.005
  enter: {age: 15}
