"""These functions say why there is no estimate: what was seen, and what has not yet been tried."""

from dataclasses import replace

import numpy as np

from egoergm.arrays import Ints
from egoergm.estimation.face_search import CLASS_COUNTS
from egoergm.estimation.feasibility import InfeasibleError, evident_face, narrow
from egoergm.expansion import ExpansionFit
from egoergm.model.statistics import Pairwise, Shared, Stars, Tie
from egoergm.problem import ChainError, ExplosionError, Problem, Settings, groups_of

# A level of fewer actors than this has few networks to choose from, and a chain moves slowly there.
MIN_ACTORS_IN_A_LEVEL = 10
# Infeasible targets are tried at these multiples of the size, so that the advice is a round number.
LARGER_SIZE_FACTORS = (2, 5, 10, 100)
# In gwesp with a decay of 0.5, a second shared partner adds this share of what the first does. A
# term that adds more is the likely cause of degeneracy.
MAX_SAFE_SECOND_PARTNER_SHARE = 0.4

TOO_SPREAD = (
    "The degrees are so spread out that these terms can match them only by mixing sparse and dense "
    "networks."
)


def _on_small_level(problem: Problem) -> str:
    """A sentence on the statistic that the fewest actors have a part in, if they are few."""
    merged = problem.across_groups.merged
    types = np.arange(len(merged.counts))
    sizes = []
    for k in np.flatnonzero(problem.free):
        item = merged.statistics[k]
        if isinstance(item, Shared):
            continue
        if isinstance(item, Pairwise):
            has_a_part = item.on(types[:, None], types).any(axis=1)
        else:
            has_a_part = item.columns()[0] != 0
        sizes.append((merged.counts[has_a_part].sum() or np.inf, problem.names[k]))
    count, name = min(sizes, default=(np.inf, ""))
    if count < min(MIN_ACTORS_IN_A_LEVEL, problem.size / 3):
        return f"At this size, {name} rests on a level of only {count:.2g} actors."
    return ""


def _facet_count(problem: Problem, class_count: int) -> float:
    """How many facets the targets lie on. Infeasible ones count as lying on all."""
    try:
        return len(narrow(evident_face(problem), class_count).restrictions)
    except InfeasibleError:
        return np.inf


def _groups_of_fixed_size(problem: Problem) -> Ints | None:
    """(K,) the groups, such as households, of which a larger network has more and not larger."""
    if problem.statistics.grouping is not None:
        return problem.statistics.grouping.group_of_type
    for k in np.flatnonzero(np.isneginf(problem.fixed)):
        item = problem.statistics[k]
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


def why_infeasible(problem: Problem, error: InfeasibleError) -> str:
    """The conflict and, if it lies in how few actors there are, what would end it."""
    # A search among too few classes misses the conflict, and would miss it at any other size too.
    showing = (count for count in CLASS_COUNTS[1:] if np.isinf(_facet_count(problem, count)))
    class_count = next(showing, None)
    if problem.is_limit or class_count is None:
        return str(error)
    facets_in_limit = _facet_count(replace(problem, is_limit=True), class_count)
    if np.isinf(facets_in_limit):
        return str(error)
    if (groups := _groups_of_fixed_size(problem)) is not None:
        return f"{error} {_on_capacity(problem, groups)}"
    for factor in LARGER_SIZE_FACTORS:
        larger = replace(problem, counts=factor * problem.counts, targets=factor * problem.targets)
        if _facet_count(larger, class_count) <= facets_in_limit:
            cause = (
                _on_small_level(problem) or "A level is too small to hold its ties at this size."
            )
            return f"{error} {cause} Fit at a larger size, such as {larger.size:,.0f}."
    return str(error)


def _against_degeneracy(problem: Problem) -> list[str]:
    statistics = problem.statistics
    remedies = []
    for k, table in zip(statistics.triadic, statistics.triadic_tables, strict=True):
        keeps_rising = table[3] > table[2] > table[1] * (1 + MAX_SAFE_SECOND_PARTNER_SHARE)
        if problem.free[k] and keeps_rising:
            remedies.append(f"gwesp with a decay of 0.5 or less in place of {problem.names[k]}")
    is_stars = np.array([isinstance(item, Stars) for item in statistics])
    if stars := problem.names_of(problem.free & is_stars):
        instead = "gwdegree" if problem.is_triadic else "dispersion"
        remedies.append(f"{instead} in place of {stars[0]}")
    if problem.allows_degree(problem.max_degree):
        remedies.append("the constraint bd(maxout=...)")
    return remedies


def _against_spread(problem: Problem) -> list[str]:
    if problem.is_triadic or problem.has_hidden_activities:
        return ["fewer degree terms"]
    return ["the term dispersion, which gives each actor a hidden activity"]


def _sentences(seen: list[str], remedies: list[str]) -> str:
    to_try = f"Try {'; or '.join(dict.fromkeys(remedies))}." if remedies else ""
    return " ".join(filter(None, [*seen, to_try]))


def why_expansion_failed(problem: Problem, expansion: ExpansionFit) -> str:
    """What to tell a user where the expansion has no solution, and MCMC may not be used."""
    seen = ["The expansion has no stable solution for these targets."]
    if expansion.degrees_are_too_spread:
        return _sentences([*seen, TOO_SPREAD], _against_spread(problem))
    return _sentences(seen, ["the method auto or mcmc, at a size that can be sampled"])


def why_mcmc_failed(
    problem: Problem, expansion: ExpansionFit, settings: Settings, error: ChainError
) -> str:
    """What to tell a user where the chains gave up with this error."""
    seen = [f"MCMC gave up: {error}."]
    other_mode = expansion.competing_mode
    if expansion.degrees_are_too_spread or (other_mode and other_mode.share > 0.01):
        seen.append(TOO_SPREAD)
        remedies = _against_spread(problem)
    elif isinstance(error, ExplosionError):
        seen.append("The model is degenerate here.")
        remedies = _against_degeneracy(problem) or ["fewer degree or triadic terms"]
    elif small_level := _on_small_level(problem):
        seen.append(small_level)
        remedies = ["a larger size", "joining that level to another"]
    elif problem.is_triadic:
        seen.append(
            "Clusters of triangles form and break too slowly, and more so in larger networks."
        )
        remedies = [*_against_degeneracy(problem), "a smaller size"]
    else:
        remedies = [*_against_degeneracy(problem), "fewer terms for rare degrees"]
        if settings.mc_error < 0.2:
            remedies.append("a larger fit.mc_error")
    if expansion.solution and not problem.is_triadic:
        ending = "." if expansion.is_accurate else ", but only roughly at this size."
        seen.append(
            "The expansion does have a solution among sparse networks, which the method expansion "
            f"gives{ending}"
        )
    return _sentences(seen, remedies)
