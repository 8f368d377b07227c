outdir: results
survey:
  source: socialmixr
  egos: participant_common.csv
  alters: contact_common.csv
  weight: weight
  strata: region
  cluster: household
  count: reported
  columns: {alters: {minutes: hours * 60}}
  nominations: minutes >= 6
  incomplete: reweight
  filters: {alters: [age < 90]}
model:
  derive:
    band: cut(age, c(0, 18, 45, Inf), right=FALSE)
    adult: ifelse(age >= 18, "yes", "no")
  formula: edges + nodemix("band") + nodematch("sex") + dispersion
durations: {by: nodematch("sex"), mean: {other: 4, nodematch.sex: 8}, departure_rate: 0.002}
