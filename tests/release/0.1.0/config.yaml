outdir: results
survey:
  egos: egos.csv
  alters: alters.csv
  ties: ties.csv
  id: respondent
  alter_id: partner
  weight: weight
  strata: stratum
  cluster: psu
  count: named
  encoding: utf-8
  decimal: "."
  blanks: [NA, "-"]
  missing: {egos: {age: [99]}, alters: {age: [98, 99]}}
  recode: {egos: {sex: {1: Male, 2: Female}}, alters: {sex: {1: Male, 2: Female}}}
  nominations: kind != "past"
  incomplete: drop-alter
  filters: {egos: [18 <= age <= 59], alters: [age >= 18]}
model:
  formula: edges + nodefactor("town") + nodematch("sex") + absdiff("decades") + degree(0)
  derive: {decades: age / 10}
  constraints: bd(maxout=12)
  offset: log-size
  labels: {edges: [Ties], nodematch.sex: [Homophily, Same sex]}
fit: {method: auto, variance: full, mc_error: 0.05}
describe: {composition: [sex, age], degree_by: [sex], mixing: [town], trends: [age], bands: {age: [18, 40, 60]}}
study:
  seed: 3
  sweep: {min: 1000, max: 2000, count: 2}
  replicates: {sizes: [1500], count: 2}
