"""Random surveys and models, of the kinds that users bring."""

import numpy as np
import pandas as pd

import egoergm

DYADIC = [
    'nodefactor("sex")',
    'nodematch("sex")',
    'nodefactor("race")',
    'nodematch("race")',
    'nodematch("race", diff=TRUE)',
    'nodecov("age")',
    'absdiff("age")',
    'nodemix("band")',
]
DEGREES = [
    "",
    "",
    "isolates",
    "degree(1)",
    "degree(0:1)",
    "degree(0:2)",
    'degree(1, by="sex")',
    "concurrent",
    "concurrentties",
    "gwdegree(0.5, fixed=TRUE)",
    "degrange(3)",
    "kstar(2)",
]


def _degrees(count, random):
    """Partners, confidants under a cap, friends or contacts."""
    kind = random.integers(4)
    if kind == 0:
        return random.choice(4, count, p=random.dirichlet([30, 60, 5, 1]))
    if kind == 1:
        return np.minimum(random.poisson(random.gamma(4, 0.5, count)), 5)
    if kind == 2:
        return random.poisson(random.uniform(0.5, 4), count)
    shape = random.uniform(2, 10)
    return random.poisson(random.gamma(shape, random.uniform(2, 6) / shape, count))


def random_problem(seed):
    """The arguments of `egoergm.fit`: a survey, a formula and a size."""
    random = np.random.default_rng(seed)
    count = int(np.exp(random.uniform(np.log(60), np.log(1500))))
    egos = pd.DataFrame(
        {
            "ego_id": range(count),
            "sex": random.choice(["F", "M"], count),
            "race": random.choice(["a", "b", "c"], count, p=[0.7, 0.22, 0.08]),
            "age": 5 * random.integers(4, 13, count),
        }
    )
    degrees, affinity = _degrees(count, random), random.normal([0, 1.5, -0.08], [2, 0.7, 0.04])
    sex, race, age = (egos[name].to_numpy()[:, None] for name in ("sex", "race", "age"))
    alike = np.stack([sex == sex.T, race == race.T, abs(age - age.T)], axis=-1)
    chances = (np.exp(alike @ affinity) * degrees).cumsum(axis=1)
    owner = np.repeat(np.arange(count), degrees)
    named = (chances[owner] < chances[owner, -1:] * random.random((len(owner), 1))).sum(axis=1)
    egos["band"] = egos["age"] // 20
    terms = [*random.choice(DYADIC, random.integers(5), replace=False), random.choice(DEGREES)]
    if {DYADIC[3], DYADIC[4]} <= set(terms):
        terms.remove(DYADIC[3])
    survey = egoergm.Survey(egos, egos.iloc[named].assign(ego_id=owner))
    size = random.choice([count, count, 5 * count, np.inf])
    return survey, " + ".join(["edges", *filter(None, terms)]), float(size)
