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
  finite = svydesign(~psu, fpc = ~N, data = ego),
  part = subset(simple, psu < 4)
)
alter <- data.frame(.egoID = c(1, 1, 2), .altID = 1:3)
saveRDS(lapply(designs, function(design) list(ego = design, alter = alter)), "designs.rds")
