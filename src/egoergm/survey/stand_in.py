"""The NHSLS may not be passed on, so a synthetic stand-in is made from the paper's figures.

Its mean estimates agree with the paper's Table 5 by construction. The generator writes out the
paper's model for itself and shares no code with the fitting, which Table 5 therefore tests.
"""

import numpy as np
import pandas as pd

from egoergm.arrays import Floats, Ints, distinct_rows
from egoergm.survey import published
from egoergm.survey.survey import Survey

# Any seed would do. It is fixed so that everybody has the same stand-in.
SEED = 1992
THETA = np.array([row[-1][0] for row in published.COEFFICIENTS.values()])
# The positions of the two `degree(1)` terms in Table 5.
MONOGAMY = [3, 4]
# Larger degrees than these have no chance to speak of.
DEGREES = np.arange(12)


def _egos(random: np.random.Generator) -> tuple[Ints, Floats]:
    """(3, egos) sex, race and age with Table 1's counts, and weights raked to its composition."""
    margins = [
        np.array(list(table.values())) for table in (published.SEX, published.RACE, published.AGE)
    ]
    levels = []
    for margin in margins:
        counts = margin[:, 0].astype(int)
        levels.append(random.permutation(np.repeat(np.arange(len(counts)), counts)))
    weights = np.ones(len(levels[0]))
    for _ in range(50):
        for level, margin in zip(levels, margins, strict=True):
            shares = margin[:, 1] / margin[:, 1].sum()
            weights *= (shares / np.bincount(level, weights))[level]
    youngest, oldest = np.array(list(published.AGE))[levels[2]].T
    return np.array([*levels[:2], random.integers(youngest, oldest, endpoint=True)]), weights


def _tie_statistics(sex: Ints, race: Ints, age: Ints) -> Floats:
    """(K, K, 19) what a tie between two types adds to each of Table 5's statistics."""

    def both(values: np.ndarray) -> Floats:
        return 1.0 * values[:, None] + values

    scaled = (age - 18) / 42
    gaps = [np.abs(values[:, None] - values) for values in (np.sqrt(scaled), scaled)]
    older_man = (sex[:, None] > sex) & (age[:, None] > age)
    no_part = np.zeros_like(gaps[0])
    columns = [
        both(sex == 0),
        both(sex == 1),
        sex[:, None] == sex,
        no_part,  # Monogamy is counted on actors, and not on ties.
        no_part,
        *(both(race == level) for level in (1, 2, 3)),
        *(both(race == level) == 2 for level in range(4)),
        both(np.sqrt(scaled) - 0.5),
        both(scaled - 0.5),
        *gaps,
        *(gap**2 for gap in gaps),
        older_man | older_man.T,
    ]
    return np.stack(columns, axis=-1)


def _limit(odds: Floats, shares: Floats, sex: Ints) -> tuple[Floats, Floats]:
    """The limit's chances of each degree, (K, D), and of each type of alter, (K, K)."""
    degree_weights = np.exp(np.outer(THETA[MONOGAMY][sex], DEGREES == 1))
    factorials = np.cumprod(DEGREES.clip(1))
    base = degree_weights / factorials
    rates = np.full(len(shares), 0.3)
    for _ in range(400):
        degrees = base * rates[:, None] ** DEGREES
        degrees /= degrees.sum(axis=1, keepdims=True)
        end_weights = shares * (degrees @ DEGREES) / rates
        rates = np.sqrt(rates * (odds @ end_weights))
    return degrees, odds * end_weights / (odds @ end_weights)[:, None]


def _calibrated(weights: Floats, types: Ints, contributions: Floats, expected: Floats) -> Floats:
    """The weights nearest in relative entropy that keep each type's share and give `expected`."""
    shares = np.bincount(types, weights)
    for _ in range(25):
        means = np.array([np.bincount(types, weights * column) for column in contributions.T]).T
        centred = contributions - (means / shares[:, None])[types]
        step = np.linalg.solve(centred.T * weights @ centred, expected - weights @ contributions)
        weights = weights * np.exp(centred @ step)
        weights *= (shares / np.bincount(types, weights))[types]
    return weights


def _draw(chances: Floats, random: np.random.Generator) -> Ints:
    return (chances.cumsum(axis=1)[:, :-1] < random.random(len(chances))[:, None]).sum(axis=1)


def _frame(ids: Ints, attributes: Ints) -> pd.DataFrame:
    sex, race, age = attributes
    names = {"sex": np.take(list(published.SEX), sex), "race": np.take(list(published.RACE), race)}
    return pd.DataFrame({"ego_id": ids + 1, **names, "age": age})


def stand_in() -> Survey:
    """Make the synthetic survey that stands in for the NHSLS in examples and in the default study.

    It is generated from the paper's published figures, so results on it are no replication.

    Returns
    -------
    Survey
        3,357 egos with the columns `sex`, `race`, `age` and `weight`, and their alters. It is the
        same at every call.

    Examples
    --------
    >>> survey = egoergm.stand_in()
    >>> len(survey), round(survey.mean_degree, 2)
    (3357, 0.8)
    """
    random = np.random.default_rng(SEED)
    attributes, weights = _egos(random)
    types, first = distinct_rows(attributes, len(weights))
    profiles = attributes[:, first]
    shares = np.bincount(types, weights)
    by_tie = _tie_statistics(*profiles)
    degree_chances, alter_chances = _limit(np.exp(by_tie @ THETA), shares, profiles[0])

    degrees = _draw(degree_chances[types], random)
    owner = np.repeat(np.arange(len(types)), degrees)
    alters = _draw(alter_chances[types[owner]], random)

    contributions = np.zeros((len(types), len(THETA)))
    np.add.at(contributions, owner, by_tie[types[owner], alters] / 2)
    contributions[:, MONOGAMY] = np.eye(2)[attributes[0]] * (degrees == 1)[:, None]
    ends = shares * (degree_chances @ DEGREES)
    expected = np.einsum("t,ts,tsk->k", ends / 2, alter_chances, by_tie)
    expected[MONOGAMY] = np.bincount(profiles[0], shares * degree_chances[:, 1])
    weights = _calibrated(weights, types, contributions, expected) * len(weights)

    egos = _frame(np.arange(len(types)), attributes).assign(weight=weights)
    survey = Survey(egos, _frame(owner, profiles[:, alters]), weight="weight")
    survey.synthetic = True
    return survey
