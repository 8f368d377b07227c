"""Why there is no estimate: what was seen, and what has not yet been tried."""

from dataclasses import replace

import numpy as np

from egoergm.arrays import Ints
from egoergm.estimation.expansion import Expansion
from egoergm.estimation.feasibility import InfeasibleError, evident_face, narrow
from egoergm.estimation.location import SEARCHES
from egoergm.estimation.problem import ChainError, ExplosionError, Problem, Settings, groups_of
from egoergm.model.statistics import Pairwise, Shared, Tie

# A level of fewer actors than this has few networks to choose from, and a chain moves slowly there.
FEW = 10
# The sizes that are tried for targets that are infeasible, as multiples of the one asked for.
LARGER = (2, 5, 10, 100)
# The share by which the step from one shared partner to two stays, in gwesp with a decay of 0.5.
SMALL_DECAY = 0.4


def _small_level(problem: Problem) -> str:
    """A sentence on the statistic that the fewest actors have a part in, if they are few."""
    merged = problem.across.merged
    types, sizes = np.arange(len(merged.counts)), []
    for k in np.flatnonzero(problem.free):
        item = merged.layout.statistics[k]
        if not isinstance(item, Shared):
            part = (
                item.on(types[:, None], types).any(axis=1)
                if isinstance(item, Pairwise)
                else item.columns()[0] != 0
            )
            sizes.append((merged.counts[part].sum() or np.inf, problem.names[k]))
    count, name = min(sizes, default=(np.inf, ""))
    few = count < min(FEW, problem.size / 3)
    return f"At this size, {name} rests on a level of only {count:.2g} actors." if few else ""


def _facets(problem: Problem, classes: int) -> float:
    """How many facets the targets lie on. Infeasible ones count as lying on all."""
    try:
        return len(narrow(evident_face(problem), classes).restrictions)
    except InfeasibleError:
        return np.inf


def _groups_of_fixed_size(problem: Problem) -> Ints | None:
    """(K,) the groups, such as households, of which a larger network has more and not larger."""
    if problem.layout.groups is not None:
        return problem.layout.groups[1]
    for k in np.flatnonzero(np.isneginf(problem.fixed)):
        item = problem.layout.statistics[k]
        if isinstance(item, Tie) and item.apart.all() and not item.level.any():
            return groups_of(item)
    return None


def _on_capacity(problem: Problem, groups: Ints) -> str:
    sizes = np.bincount(groups, problem.counts)
    return (
        f"The {len(sizes):,} groups have {sizes @ (sizes - 1) / 2:,.0f} pairs of members in all, "
        "and cannot hold more ties than that within them. More groups of the same sizes would not "
        "help: lower the targets, or allow other ties."
    )


def infeasible(problem: Problem, error: InfeasibleError) -> str:
    """The conflict and, if it lies in how few actors there are, what would end it."""
    # A search among too few classes misses the conflict, and would miss it at any other size too.
    classes = next((most for most in SEARCHES[1:] if np.isinf(_facets(problem, most))), None)
    if problem.limit or classes is None:
        return str(error)
    if np.isinf(least := _facets(replace(problem, limit=True), classes)):
        return str(error)
    if (groups := _groups_of_fixed_size(problem)) is not None:
        return f"{error} {_on_capacity(problem, groups)}"
    for factor in LARGER:
        larger = replace(problem, counts=factor * problem.counts, targets=factor * problem.targets)
        if _facets(larger, classes) <= least:
            cause = _small_level(problem) or "A level is too small to hold its ties at this size."
            return f"{error} {cause} Fit at a larger size, such as {larger.size:,.0f}."
    return str(error)


def _against_degeneracy(problem: Problem) -> list[str]:
    layout, remedies = problem.layout, []
    for k, table in zip(layout.shared, layout.shared_tables, strict=True):
        if problem.free[k] and table[3] > table[2] > table[1] * (1 + SMALL_DECAY):
            remedies.append(f"gwesp with a decay of 0.5 or less in place of {problem.names[k]}")
    if stars := [name for name in problem.named(problem.free) if name.startswith("kstar")]:
        remedies.append(f"{'gwdegree' if problem.triadic else 'dispersion'} in place of {stars[0]}")
    if problem.support(np.array([problem.top_degree]))[1].any():
        remedies.append("the constraint bd(maxout=...)")
    return remedies


def _against_spread(problem: Problem) -> list[str]:
    if problem.triadic or problem.dispersed:
        return ["fewer degree terms"]
    return ["the term dispersion, which gives each actor a hidden activity"]


def _sentences(seen: list[str], remedies: list[str]) -> str:
    tried = f"Try {'; or '.join(dict.fromkeys(remedies))}." if remedies else ""
    return " ".join(filter(None, [*seen, tried]))


TOO_SPREAD = (
    "The degrees are so spread out that these terms can match them only by mixing sparse and dense "
    "networks."
)


def without_expansion(problem: Problem, expansion: Expansion) -> str:
    seen = ["The expansion has no stable solution for these targets."]
    if expansion.too_spread:
        return _sentences([*seen, TOO_SPREAD], _against_spread(problem))
    return _sentences(seen, ["the method auto or mcmc, at a size that can be sampled"])


def without_mcmc(
    problem: Problem, expansion: Expansion, settings: Settings, error: ChainError
) -> str:
    seen, remedies = [f"MCMC gave up: {error}."], []
    if expansion.too_spread or (expansion.rival and expansion.rival.share > 0.01):
        seen.append(TOO_SPREAD)
        remedies += _against_spread(problem)
    elif isinstance(error, ExplosionError):
        seen.append("The model is degenerate here.")
        remedies += _against_degeneracy(problem) or ["fewer degree or triadic terms"]
    elif small := _small_level(problem):
        seen.append(small)
        remedies += ["a larger size", "joining that level to another"]
    elif problem.triadic:
        seen.append(
            "Clusters of triangles form and break too slowly, and more so in larger networks."
        )
        remedies += [*_against_degeneracy(problem), "a smaller size"]
    else:
        remedies += [*_against_degeneracy(problem), "fewer terms for rare degrees"]
        remedies += ["a larger fit.mc_error"] * (settings.mc_error < 0.2)
    if expansion.solution and not problem.triadic:
        seen.append(
            "The expansion does have a solution among sparse networks, which the method expansion "
            "gives" + ("." if expansion.accurate else ", but only roughly at this size.")
        )
    return _sentences(seen, remedies)
