# Germany in POLYMOD (Mossong et al. 2008). polymod.rda is in the R package socialmixr, under data/.
survey:
  source: socialmixr
  path: polymod.rda
  incomplete: reweight
  filters:
    egos: [country == "Germany"]
model:
  derive:
    band: cut(age, c(seq(0, 70, 10), Inf), right=FALSE)
  formula: edges + nodemix("band") + nodematch("sex")
