population:
  actors: roster.csv
layers:
  home:
    within: household
  school:
    within: school
    formula: edges + nodematch("sex")
    targets: [120, 80]
    durations: 30
