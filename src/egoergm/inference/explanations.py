"""These notes explain a fit in the words of its survey: what is empty, and any cap on degrees."""

from collections.abc import Iterator

import numpy as np

from egoergm.arrays import Flags, Floats
from egoergm.errors import listing
from egoergm.estimation.estimate import Estimate
from egoergm.estimation.feasibility import Restriction
from egoergm.io.tables.cells import as_text
from egoergm.model.compile import Composition
from egoergm.model.statistics import Degree
from egoergm.problem import ALWAYS_TIED, NEVER_TIED, Problem

# Degrees are taken to stop at a questionnaire's cap where the largest is held by this share of the
# egos, and by this many times as many as the degree before. A natural tail ends with far fewer.
MIN_SHARE_AT_CAP = 0.02
MIN_RATIO_AT_CAP = 0.6
# A note with more facts than this would not be read.
MAX_FACTS = 8


def _actors_text(composition: Composition, restriction: Restriction, classes: Flags) -> str:
    """Describe some classes of actor by the attributes that single them out."""
    is_inside = classes[restriction.class_of_type[composition.types]]
    if is_inside.all():
        return "actors"
    profiles = composition.profiles.readable()
    conditions = []
    meets_conditions = np.ones(len(is_inside), dtype=bool)
    for name in sorted(profiles, key=lambda name: profiles[name].nunique()):
        values = sorted(profiles[name][is_inside].dropna().unique(), key=as_text)
        narrower = meets_conditions & profiles[name].isin(values).to_numpy()
        if narrower.sum() < meets_conditions.sum():
            conditions.append(f"{name} {listing(map(as_text, values), 4)}")
            meets_conditions = narrower
    return f"actors with {' and '.join(conditions)}" if conditions else "some actors"


def _degrees_text(forbidden: Flags) -> str:
    """List the flagged degrees, where the last flag stands for all larger ones."""
    tail_start = len(forbidden) - np.argmin(np.append(forbidden[::-1], False))
    degrees = list(map(str, np.flatnonzero(forbidden[:tail_start])))
    if forbidden[-1]:
        degrees.append(f"{tail_start} or more")
    return listing(degrees)


def _pairs_texts(composition: Composition, restriction: Restriction, pairs: Flags) -> Iterator[str]:
    """Describe the flagged pairs of classes, with those that have the same partners together."""
    is_said = np.zeros(pairs.shape, dtype=bool)
    for partners in np.unique(pairs[pairs.any(axis=1)], axis=0):
        classes = (pairs == partners).all(axis=1)
        if not is_said[np.ix_(classes, partners)].all():
            is_said[np.ix_(partners, classes)] = True
            first = _actors_text(composition, restriction, classes)
            second = _actors_text(composition, restriction, partners)
            yield f"among {first}" if first == second else f"between {first} and {second}"


def _facts(composition: Composition, restriction: Restriction) -> Iterator[str]:
    states_by_place = {"": restriction.pairs}
    if restriction.pairs_within is not None:
        states_by_place = {
            " in different groups": restriction.pairs,
            " in the same group": restriction.pairs_within,
        }
    for place, states in states_by_place.items():
        for state, ties in ((NEVER_TIED, "no tie"), (ALWAYS_TIED, "every possible tie")):
            for pairs in _pairs_texts(composition, restriction, states == state):
                yield f"there is {ties} {pairs}{place}"
    forbidden = restriction.forbidden_degrees
    for degrees in np.unique(forbidden[forbidden.any(axis=1)], axis=0):
        actors = _actors_text(composition, restriction, (forbidden == degrees).all(axis=1))
        yield f"no {actors} have degree {_degrees_text(degrees)}"


def notes_on_boundary(problem: Problem, estimate: Estimate, composition: Composition) -> list[str]:
    """A note on the empty cells and degrees that put a fit on its boundary, if there are any."""
    is_zero = problem.free & np.isneginf(estimate.coefficients) & (np.abs(problem.targets) < 1e-12)
    facts = []
    for k in np.flatnonzero(is_zero):
        counted = "actor" if isinstance(problem.statistics[k], Degree) else "tie"
        facts.append(f"no {counted} counts in {problem.names[k]}")
    for restriction in estimate.restrictions:
        facts += _facts(composition, restriction)
    distinct = list(dict.fromkeys(facts))
    return [f"In the data, {'; '.join(distinct[:MAX_FACTS])}."] if facts else []


def notes_on_degree_cap(problem: Problem, estimate: Estimate, degrees: Floats) -> list[str]:
    """A note where a fit has trouble and the survey's degrees stop at a cap not in the model."""
    counts = np.bincount(np.rint(degrees).astype(int))
    top = len(counts) - 1
    if estimate.status in ("ok", "infeasible") or top < 3 or not problem.allows_degree(top + 1):
        return []
    if counts[top] < max(MIN_SHARE_AT_CAP * len(degrees), MIN_RATIO_AT_CAP * counts[top - 1], 5):
        return []
    return [
        f"The survey's degrees stop at {top}, which {counts[top] / len(degrees):.0%} of the egos "
        f"have. If that is the questionnaire's cap, add the constraint "
        f"bd(maxout={top}), or give the whole number as survey.count with incomplete: reweight."
    ]
