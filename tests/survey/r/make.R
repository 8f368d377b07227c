# Writes this folder's files, with R 4.5 and the package survey. The data are made up.
library(survey)

columns <- data.frame(ego_id = 1:4)
columns$falling <- 4:1
columns$real <- as.numeric(1:-2)
columns$beyond_integers <- 3e9:(3e9 + 3)
columns$of_integers <- as.character(c(7L, NA, 100000L, -1L))
columns$of_doubles <- as.character(c(1e5, NA, 0.1 + 0.2, 123456.5))
columns$of_sequence <- as.character(4:1)
columns$sorted <- sort(c(2.5, 1, 4, 3))
columns$factor <- structure(4:1, levels = c("a", "b", "c", "d"), class = "factor")
columns$wrapped <- .Internal(wrap_meta(as.character(c(NA, 3:1)), 0, 0))
saveRDS(list(egos = .Internal(wrap_meta(columns, 0, 0)), unused = 1:2e9), "compact.rds")
saveRDS(list(egos = columns), "plain.rds", version = 2)
saveRDS(data.frame(ego_id = 1:2e9), "endless.rds")

ego <- data.frame(.egoID = 1:8, psu = rep(1:4, 2), sex = rep(c("F", "M"), each = 4), w = 2, N = 40)
simple <- svydesign(~psu, weights = ~w, data = ego)
designs <- list(
  simple = simple,
  calibrated = postStratify(simple, ~sex, data.frame(sex = c("F", "M"), Freq = c(30, 10))),
  by_regression = calibrate(simple, ~sex, c(40, 10)),
  finite = svydesign(~psu, fpc = ~N, data = ego),
  part = subset(simple, psu < 4)
)
alter <- data.frame(.egoID = c(1, 1, 2), .altID = 1:3)
saveRDS(lapply(designs, function(design) list(ego = design, alter = alter)), "designs.rds")

# A stratified sample of clusters, with R's mean degree and its error under several calibrations.
set.seed(1)
ego <- data.frame(.egoID = 1:120, stratum = rep(1:4, each = 30), psu = rep(1:24, each = 5))
ego$w <- round(runif(120, 1, 4), 2)
ego$sex <- sample(c("F", "M"), 120, TRUE)
ego$town <- sample(c("A", "B", "C"), 120, TRUE)
ego$old <- rbinom(120, 1, 0.6)
ego$degree <- rpois(120, 1 + 2 * (ego$sex == "F") + 3 * (ego$town == "C"))
whole <- svydesign(~psu, strata = ~stratum, weights = ~w, data = ego)
sexes <- data.frame(sex = c("F", "M"), Freq = c(700, 300))
towns <- data.frame(town = c("A", "B", "C"), Freq = c(200, 300, 500))
raked <- function(design) {
  calibrate(design, ~ sex + town, c(1000, 300, 300, 500), calfun = "raking", epsilon = 1e-12)
}
designs <- list(
  whole = whole,
  post = postStratify(whole, ~town, towns),
  post_old = subset(postStratify(whole, ~town, towns), old == 1),
  rake = rake(whole, list(~sex, ~town), list(sexes, towns), list(epsilon = 1e-9, maxit = 99))
)
means <- lapply(
  c(designs, list(raked = raked(whole), old_raked = raked(subset(whole, old == 1)))),
  function(design) svymean(~degree, design)
)
results <- data.frame(design = names(means), mean = sapply(means, coef), error = sapply(means, SE))
write.csv(results, "calibrated.csv", row.names = FALSE)
alter <- data.frame(.egoID = rep(ego$.egoID, ego$degree), .altID = sequence(ego$degree))
saveRDS(lapply(designs, function(design) list(ego = design, alter = alter)), "calibrated.rds")

bands <- c("0-4", "5-14", "15+")
means <- rbind(c(2.5, 1.25, 5.5), c(0.5, 8, 6), c(0.25, 1.25, 9.5))
saveRDS(list(labelled = structure(means, dimnames = list(bands, bands)), bare = means), "matrices.rds")
