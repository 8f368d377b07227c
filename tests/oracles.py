"""Plain, slow definitions that the library is tested against. They share no code with it."""

import itertools
import math

import numpy as np
import pandas as pd
from scipy.special import gammaln, logsumexp, roots_genlaguerre

SIX = pd.DataFrame(
    {
        "sex": list("FFFMMM"),
        "race": list("abcabb"),
        "age": [20.0, 31, 45, 24, 31, 52],
        "venues": ["gym|park|pub", "park|gym|park", "", "pub", "club|gym|pub|park", "club"],
    }
)


def over_ties(value):
    """Σ_ties value(a, b), for adjacency matrices stacked on the first axis."""

    def statistic(y, actors):
        rows = list(actors.itertuples())
        table = np.array([[float(value(a, b)) for b in rows] for a in rows])
        return (y * table).sum(axis=(1, 2)) / 2

    return statistic


def over_actors(value, member=lambda a: True):
    return lambda y, actors: (
        value(y.sum(axis=2)) @ np.array([1.0 * member(a) for a in actors.itertuples()])
    )


def over_shared(value):
    return lambda y, actors: (y * value(y @ y)).sum(axis=(1, 2)) / 2


def geometric(decay):
    return lambda k: math.exp(decay) * (1 - (1 - math.exp(-decay)) ** k)


def pair(column, first, second):
    return over_ties(
        lambda a, b: sorted([getattr(a, column), getattr(b, column)]) == [first, second]
    )


def ends(member):
    return over_ties(lambda a, b: member(a) + member(b))


def older_man(a, b):
    return (a.sex, b.sex) == ("M", "F") and a.age > b.age


def gap_beyond(a, b):
    """Between a man and a woman, how far he is from being three years older."""
    man, woman = (a, b) if a.sex == "M" else (b, a)
    return abs(man.age - woman.age - 3) if a.sex != b.sex else abs(a.age - b.age)


def shared_venues(a, b):
    return len(set(a.venues.split("|")) & set(b.venues.split("|")) - {""})


# A formula for every term, and the definition of each of its statistics.
DEFINITIONS = {
    "edges": {"edges": over_ties(lambda a, b: 1)},
    "meandeg": {"meandeg": lambda y, actors: y.sum(axis=(1, 2)) / len(actors)},
    'nodecov("age")': {"nodecov.age": ends(lambda a: a.age)},
    'nodefactor("race")': {f"nodefactor.race.{r}": ends(lambda a, r=r: a.race == r) for r in "bc"},
    'nodefactor(c("sex", "race"), levels=c("M.b", "F.a"))': {
        f"nodefactor.sex.race.{s}.{r}": ends(lambda a, s=s, r=r: (a.sex, a.race) == (s, r))
        for s, r in ("Mb", "Fa")
    },
    'nodematch("race")': {"nodematch.race": over_ties(lambda a, b: a.race == b.race)},
    'nodematch("race", levels=-2)': {
        "nodematch.race": over_ties(lambda a, b: a.race == b.race != "b")
    },
    'nodematch("sex", diff=TRUE)': {f"nodematch.sex.{s}": pair("sex", s, s) for s in "FM"},
    'fuzzynodematch("venues")': {"fuzzynodematch.venues.FALSE": over_ties(shared_venues)},
    'fuzzynodematch(~venues, "|", binary=TRUE)': {
        "fuzzynodematch.venues.TRUE": over_ties(lambda a, b: shared_venues(a, b) > 0)
    },
    'nodecov("age"):fuzzynodematch("venues")': {
        "nodecov.age:fuzzynodematch.venues.FALSE": over_ties(
            lambda a, b: (a.age + b.age) * shared_venues(a, b)
        )
    },
    'nodemix("race")': {
        f"mix.race.{a}.{b}": pair("race", a, b) for a, b in ("ab", "bb", "ac", "bc", "cc")
    },
    'nodemix("race", levels=2:3, levels2=2)': {"mix.race.b.c": pair("race", "b", "c")},
    'mm("sex")': {f"mm[sex={a},sex={b}]": pair("sex", a, b) for a, b in ("FM", "MM")},
    "mm(sex ~ race, levels2=2:3)": {
        f"mm[sex={s},race={r}]": over_ties(
            lambda a, b, s=s, r=r: ((a.sex, b.race) == (s, r)) + ((b.sex, a.race) == (s, r))
        )
        for s, r in ("Ma", "Fb")
    },
    "mm(sex ~ .)": {"mm[sex=M,.]": ends(lambda a: a.sex == "M")},
    'absdiff("age")': {"absdiff.age": over_ties(lambda a, b: abs(a.age - b.age))},
    'absdiff("age", pow=2)': {"absdiff2.age": over_ties(lambda a, b: (a.age - b.age) ** 2)},
    'absdiff("age", 0.5)': {"absdiff0.5.age": over_ties(lambda a, b: abs(a.age - b.age) ** 0.5)},
    'absdiffcat("age", levels=I(c(7, 11)))': {
        f"absdiff.age.{gap}": over_ties(lambda a, b, gap=gap: abs(a.age - b.age) == gap)
        for gap in (7, 11)
    },
    'exceeds("age", by="sex", high="M", low="F")': {
        "exceeds.age.M.F": over_ties(lambda a, b: older_man(a, b) or older_man(b, a))
    },
    'absdiffnodemix("age", "sex")': {
        f"absdiffnodemix.age.sex.{s}.{t}": over_ties(
            lambda a, b, s=s, t=t: abs(a.age - b.age) * (sorted([a.sex, b.sex]) == [s, t])
        )
        for s, t in ("FF", "FM", "MM")
    },
    'absdiffby("age", ~sex == "M", 3)': {'absdiffby.age.sex=="M"': over_ties(gap_beyond)},
    "nodecov(~(age-30)^2/100)": {"nodecov.(age-30)^2/100": ends(lambda a: (a.age - 30) ** 2 / 100)},
    "nodefactor(~age > 30)": {"nodefactor.age>30.TRUE": ends(lambda a: 1 * (a.age > 30))},
    'nodefactor("race"):nodematch("sex", diff=TRUE)': {
        f"nodefactor.race.{r}:nodematch.sex.{s}": over_ties(
            lambda a, b, r=r, s=s: ((a.race == r) + (b.race == r)) * (a.sex == b.sex == s)
        )
        for s in "FM"
        for r in "bc"
    },
    'absdiff("age"):nodecov("age"):nodematch("race")': {
        "absdiff.age:nodecov.age:nodematch.race": over_ties(
            lambda a, b: abs(a.age**2 - b.age**2) * (a.race == b.race)
        )
    },
    "degree1.5": {"degree1.5": over_actors(lambda d: d * np.sqrt(d))},
    "degree(0:2)": {f"degree{k}": over_actors(lambda d, k=k: d == k) for k in range(3)},
    'degree(1:2, by="sex")': {
        f"deg{k}.sex.{s}": over_actors(lambda d, k=k: d == k, lambda a, s=s: a.sex == s)
        for s in "FM"
        for k in (1, 2)
    },
    "degrange(c(1, 3), c(3, Inf))": {
        "deg1to3": over_actors(lambda d: (d == 1) | (d == 2)),
        "deg3+": over_actors(lambda d: d >= 3),
    },
    'degrange(2, by="sex", levels=2)': {
        "deg2+.sexM": over_actors(lambda d: d >= 2, lambda a: a.sex == "M")
    },
    "isolates": {"isolates": over_actors(lambda d: d == 0)},
    "concurrent": {"concurrent": over_actors(lambda d: d > 1)},
    'concurrent(by="sex")': {
        f"concurrent.sex{s}": over_actors(lambda d: d > 1, lambda a, s=s: a.sex == s) for s in "FM"
    },
    "concurrentties": {"concurrentties": over_actors(lambda d: d - (d > 0))},
    "kstar(1:3)": {
        "kstar1": over_actors(lambda d: d),
        "kstar2": over_actors(lambda d: d * (d - 1) / 2),
        "kstar3": over_actors(lambda d: d * (d - 1) * (d - 2) / 6),
    },
    "gwdegree(0.5, fixed=TRUE)": {"gwdeg.fixed.0.5": over_actors(geometric(0.5))},
    'gwdegree(1, TRUE, attr="sex", levels=1)': {
        "gwdeg1.sex.F": over_actors(geometric(1), lambda a: a.sex == "F")
    },
    "triangle": {"triangle": lambda y, actors: np.trace(y @ y @ y, axis1=1, axis2=2) / 6},
    "esp(0:2)": {f"esp{k}": over_shared(lambda s, k=k: s == k) for k in range(3)},
    "gwesp(0.25, fixed=TRUE)": {"gwesp.fixed.0.25": over_shared(geometric(0.25))},
    "cyclicalties": {
        "cyclicalties": lambda y, actors: (y * (y @ y > 0).transpose(0, 2, 1)).sum(axis=(1, 2)) / 2
    },
    "transitiveties": {"transitiveties": over_shared(lambda s: s > 0)},
}


def statistics(formula, networks, actors):
    """(networks, p), for a formula made of the keys of DEFINITIONS."""
    definitions = [item for term in formula.split(" + ") for item in DEFINITIONS[term].values()]
    return np.column_stack([statistic(networks, actors) for statistic in definitions])


def all_networks(n):
    dyads = list(itertools.combinations(range(n), 2))
    networks = np.zeros((2 ** len(dyads), n, n), dtype=np.int64)
    for bit, (i, j) in enumerate(dyads):
        networks[:, i, j] = networks[:, j, i] = np.arange(len(networks)) >> bit & 1
    return networks


def exact_moments(values, theta, base=0.0):
    """The mean and covariance of statistics `values` over all networks, with log weights `base`."""
    logs = values @ theta + base
    chances = np.exp(logs - logs.max())
    chances /= chances.sum()
    mean = chances @ values
    return mean, (values - mean).T * chances @ (values - mean)


def naive_gibbs(formula, theta, actors, chains, steps, random):
    """Appendix A.2 of the paper, on many chains at once: the statistics of their last networks."""
    n = len(actors)
    y = np.zeros((chains, n, n), dtype=np.int64)
    for _ in range(steps):
        i, j = random.choice(n, 2, replace=False)
        y[:, i, j] = y[:, j, i] = 1
        with_tie = statistics(formula, y, actors)
        y[:, i, j] = y[:, j, i] = 0
        change = with_tie - statistics(formula, y, actors)
        y[:, i, j] = y[:, j, i] = random.random(chains) < 1 / (1 + np.exp(-change @ theta))
    return statistics(formula, y, actors)


def law_of_edges(n, on_edges, on_isolates):
    """The chance of each edge count under `edges + isolates`, for a positive second coefficient.

    Each isolate's weight is 1 + (w − 1), so sum over the sets of i actors who take the second part.
    """

    def log_choose(total, count):
        rest = np.maximum(total - count, 0)
        value = gammaln(total + 1) - gammaln(count + 1) - gammaln(rest + 1)
        return np.where(count <= total, value, -np.inf)

    m, i = np.arange(min(n * (n - 1) // 2, 8 * n) + 1), np.arange(n + 1)[:, None]
    sets = log_choose(n, i) + i * np.log(np.expm1(on_isolates))
    logs = m * on_edges + logsumexp(sets + log_choose((n - i) * (n - i - 1) // 2, m), axis=0)
    return np.exp(logs - logsumexp(logs))


def share_of_other_modes(law, ties):
    """The probability beyond the valleys on either side of this edge count."""
    valleys = 1 + np.flatnonzero((law[1:-1] < law[:-2]) & (law[1:-1] <= law[2:]))
    low, high = (
        valleys[valleys <= ties].max(initial=0),
        valleys[valleys > ties].min(initial=len(law)),
    )
    return 1 - law[low:high].sum()


def hidden_moments(counts, odds, variance):
    """Exact ties by pair of types, and two-stars, where ties are independent given activities."""
    nodes, weights = roots_genlaguerre(40, 1 / variance - 1)
    z, weights = nodes * variance, weights / weights.sum()
    chances = odds[:, None, :, None] * z[:, None, None] * z
    chances = (chances / (1 + chances)) @ weights
    others = (counts - np.eye(len(counts)))[:, None]
    stars = (others * chances).sum(axis=2) ** 2 - (others * chances**2).sum(axis=2)
    ends = counts[:, None] * np.einsum("tqs,q->ts", others * chances, weights)
    return ends / 2, counts @ stars @ weights / 2
