"""Notes on a fit in the words of its survey: what is empty on a boundary, and a cap on degrees."""

from collections.abc import Iterator

import numpy as np

from egoergm.arrays import Flags, Floats
from egoergm.errors import listing
from egoergm.estimation.problem import Estimate, Problem, Restriction
from egoergm.model.compile import Composition
from egoergm.model.statistics import Degree
from egoergm.survey.cells import as_text

# Degrees stop at a cap where the largest is held by this share of the egos, and by this many times
# as many as a falling tail would give it.
AT_CAP, PILED_UP = 0.02, 0.6


def _who(composition: Composition, item: Restriction, classes: Flags) -> str:
    """Some classes of actor, by the attributes that single them out."""
    inside, values = classes[item.classes[composition.types]], composition.kinds.readable()
    if inside.all():
        return "actors"
    parts, left = [], np.ones(len(inside), dtype=bool)
    for name in sorted(values, key=lambda name: values[name].nunique()):
        own = sorted(values[name][inside].dropna().unique(), key=as_text)
        if (narrower := left & values[name].isin(own).to_numpy()).sum() < left.sum():
            parts.append(f"{name} {listing(map(as_text, own), 4)}")
            left = narrower
    return f"actors with {' and '.join(parts)}" if parts else "some actors"


def _degrees(ruled_out: Flags) -> str:
    """The last flag stands for all larger degrees."""
    tail = len(ruled_out) - np.argmin(np.append(ruled_out[::-1], False))
    return listing([*np.flatnonzero(ruled_out[:tail]), *[f"{tail} or more"] * bool(ruled_out[-1])])


def _restricted(composition: Composition, item: Restriction) -> Iterator[str]:
    count = len(item.pairs)
    layers = {"": item.pairs}
    if item.within is not None:
        layers = {" in different groups": item.pairs, " in the same group": item.within}
    for where, pairs in layers.items():
        for sign, words in ((-1, "no tie"), (1, "every possible tie")):
            rows, said = pairs == sign, np.zeros((count, count), dtype=bool)
            for row in np.unique(rows[rows.any(axis=1)], axis=0):
                alike = (rows == row).all(axis=1)
                if not said[np.ix_(alike, row)].all():
                    said[np.ix_(row, alike)] = True
                    first, second = _who(composition, item, alike), _who(composition, item, row)
                    between = (
                        f"among {first}" if first == second else f"between {first} and {second}"
                    )
                    yield f"there is {words} {between}{where}"
    for row in np.unique(item.degrees[item.degrees.any(axis=1)], axis=0):
        who = _who(composition, item, (item.degrees == row).all(axis=1))
        yield f"no {who} have degree {_degrees(row)}"


def what_is_empty(problem: Problem, estimate: Estimate, composition: Composition) -> list[str]:
    """The cells and degrees that put a fit on its boundary."""
    zero = problem.free & np.isneginf(estimate.coefficients) & (np.abs(problem.targets) < 1e-12)
    facts = [
        f"no {'actor' if isinstance(problem.layout.statistics[k], Degree) else 'tie'} counts in "
        f"{problem.names[k]}"
        for k in np.flatnonzero(zero)
    ]
    facts += [fact for item in estimate.restrictions for fact in _restricted(composition, item)]
    return [f"In the data, {'; '.join(list(dict.fromkeys(facts))[:8])}."] if facts else []


def degree_cap(problem: Problem, estimate: Estimate, degrees: Floats) -> list[str]:
    """A note where a fit has trouble and the survey's degrees stop at a cap that it lacks."""
    counts = np.bincount(np.rint(degrees).astype(int))
    top = len(counts) - 1
    if (
        estimate.status in ("ok", "infeasible")
        or top < 3
        or not problem.support(np.array([top + 1]))[1].any()
    ):
        return []
    if counts[top] < max(AT_CAP * len(degrees), PILED_UP * counts[top - 1], 5):
        return []
    return [
        f"The survey's degrees stop at {top}, which {counts[top] / len(degrees):.0%} of the egos "
        f"have. If that is the questionnaire's cap, add the constraint "
        f"bd(maxout={top}), or give the whole number as survey.count with incomplete: reweight."
    ]
