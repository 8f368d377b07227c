"""These figures are from the paper of Krivitsky, Handcock and Morris (2011).

It is in Statistical Methodology 8, 319–339.
"""

# Table 1. Level: respondents, and per cent of the weighted composition.
SEX = {"Female": (1890, 50.6), "Male": (1467, 49.4)}
RACE = {"Black": (541, 11.9), "Hispanic": (314, 9.2), "Other": (106, 3.9), "White": (2396, 75.0)}
AGE = {
    (18, 19): (106, 4.2),
    (20, 29): (933, 27.6),
    (30, 39): (1060, 28.8),
    (40, 49): (747, 24.2),
    (50, 59): (511, 15.1),
}

# Section 6.3, to recognise the model that Table 5 belongs to.
DERIVED = {"scaled_age": "(age-18)/42-0.5", "sqrt_age": "sqrt((age-18)/42)-0.5"}
FORMULA = """nodefactor("sex", levels=TRUE) + nodematch("sex") + degree(1, by="sex")
    + nodefactor("race") + nodematch("race", diff=TRUE)
    + nodecov("sqrt_age") + nodecov("scaled_age") + absdiff("sqrt_age") + absdiff("scaled_age")
    + absdiff("sqrt_age", pow=2) + absdiff("scaled_age", pow=2)
    + exceeds("age", by="sex", high="Male", low="Female")"""

# Table 5. Coefficient: the bootstrap mean and standard error at each of SIZES.
SIZES = (1000, 6000, 11000)
COEFFICIENTS = {
    "nodefactor.sex.Female": ((-1.29, 0.88), (-1.10, 0.17), (-1.19, 0.13)),
    "nodefactor.sex.Male": ((-0.43, 0.91), (-0.58, 0.16), (-0.63, 0.12)),
    "nodematch.sex": ((-4.59, 1.75), (-4.07, 0.14), (-4.09, 0.11)),
    "deg1.sex.Female": ((2.31, 0.33), (2.17, 0.11), (2.20, 0.08)),
    "deg1.sex.Male": ((2.00, 0.25), (1.93, 0.07), (1.94, 0.05)),
    "nodefactor.race.Hispanic": ((0.86, 0.35), (1.00, 0.13), (1.02, 0.11)),
    "nodefactor.race.Other": ((1.28, 0.44), (1.39, 0.16), (1.42, 0.14)),
    "nodefactor.race.White": ((0.51, 0.45), (0.58, 0.22), (0.60, 0.15)),
    "nodematch.race.Black": ((4.65, 0.60), (4.85, 0.27), (4.83, 0.18)),
    "nodematch.race.Hispanic": ((2.84, 0.48), (2.67, 0.22), (2.70, 0.16)),
    "nodematch.race.Other": ((3.34, 0.54), (3.20, 0.21), (3.17, 0.16)),
    "nodematch.race.White": ((2.11, 0.42), (2.09, 0.20), (2.13, 0.15)),
    "nodecov.sqrt_age": ((-1.71, 0.54), (-1.80, 0.24), (-1.74, 0.18)),
    "nodecov.scaled_age": ((1.62, 0.44), (1.65, 0.18), (1.60, 0.13)),
    "absdiff.sqrt_age": ((-8.29, 2.38), (-8.31, 1.21), (-8.19, 0.96)),
    "absdiff.scaled_age": ((-7.70, 2.24), (-6.72, 1.05), (-6.61, 0.74)),
    "absdiff2.sqrt_age": ((4.37, 3.27), (4.08, 2.07), (3.72, 1.80)),
    "absdiff2.scaled_age": ((6.05, 2.98), (4.05, 1.51), (3.77, 1.11)),
    "exceeds.age.Male.Female": ((0.98, 0.10), (0.94, 0.04), (0.95, 0.03)),
}
