"""Place the targets inside, on the edge of or outside what networks can have.

This is a linear program. Its unknowns z are the ties between each pair of types and the actors of
each type and degree. They are bounded by the numbers of dyads, and must satisfy A z = b: each type
has its count, its degrees add up to its tie ends, and the statistics equal the targets. For any z₀
strictly within the bounds,

    maximise s  subject to  A z = b + s (b − A z₀)

has s > 0 inside, s = 0 on the edge and s < 0 outside. The dual solution is the facet in the way.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from egoergm.arrays import Flags, Floats, Ints
from egoergm.estimation.problem import Problem

# Ten times the solver's own tolerance.
ON_EDGE = 1e-8
# A dual value this far below the largest is rounding.
NEGLIGIBLE = 1e-7
# Past this the interior-point method, which also ends at a vertex, is several times faster.
MANY_COLUMNS = 5_000


@dataclass(frozen=True)
class Facet:
    """An inequality that every network satisfies, and that the targets meet or break.

    direction: (p,) its outward normal, along which the coefficients would diverge.
    pairs, degrees: as in `Restriction`, the first for each layer.
    """

    broken: bool
    direction: Floats
    pairs: Ints
    degrees: Flags


def _maximise_last(rows: Ints, values: Floats, extra: Floats, totals: Floats, upper: Floats) -> Any:
    """Maximise s ≤ 1 in A z + extra · s = totals. Column j of A has values[j] in rows[j]."""
    import highspy  # Most fits never come here, and need not wait for it.

    used = values != 0
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = len(upper) + 1, len(totals)
    lp.col_cost_ = np.append(np.zeros(len(upper)), -1.0)
    lp.col_lower_, lp.col_upper_ = np.append(np.zeros(len(upper)), -2.0), np.append(upper, 1.0)
    lp.row_lower_ = lp.row_upper_ = totals
    lp.a_matrix_.start_ = np.cumsum([0, *used.sum(axis=1), np.count_nonzero(extra)])
    lp.a_matrix_.index_ = np.append(rows[used], np.flatnonzero(extra))
    lp.a_matrix_.value_ = np.append(values[used], extra[extra != 0])
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("presolve", "off")
    solver.setOptionValue("solver", "ipm" if len(upper) > MANY_COLUMNS else "simplex")
    solver.setOptionValue("primal_feasibility_tolerance", 1e-9)
    solver.setOptionValue("dual_feasibility_tolerance", 1e-9)
    solver.passModel(lp)
    solver.run()
    solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getSolution() if solved else None


def _degree_grid(problem: Problem) -> tuple[Ints, int]:
    """Every low degree and a few high ones, and how many are low."""
    layout, top = problem.layout, problem.top_degree
    curved = np.abs(np.diff(layout.shapes[layout.reach :], 2, axis=0)).max(initial=0.0) > 1e-6
    low = np.arange(min(layout.reach + (60 if curved else 2), top) + 1)
    high = np.geomspace(low[-1] or 1, max(top, 1), 20 if curved else 3).round().astype(np.int64)
    return np.union1d(low, high[high <= top]), len(low)


def blocking_facet(layers: list[tuple[Problem, Floats]], chosen: Ints) -> Facet | None:
    """The facet that the chosen statistics' targets lie on or beyond; None if inside."""
    problem = layers[0][0]
    layout, types, q = problem.layout, problem.layout.types, len(chosen)
    units = np.max([layer.layout.units for layer, _ in layers], axis=0)[chosen]
    grid, low = _degree_grid(problem)
    states, allowed = [layer.support(grid)[0] for layer, _ in layers], problem.support(grid)[1]
    scale = 1000 / problem.size
    counts, most = problem.counts * scale, np.array([dyads for _, dyads in layers]) * scale
    state = np.array(states)
    on, t, s = np.nonzero(np.triu(state >= 0))
    a, d = np.nonzero(allowed)

    features = np.zeros((len(t) + len(a), len(problem.names)))
    for at, (layer, _) in enumerate(layers):
        for k, tie in zip(layout.ties, layer.layout.classes.ties, strict=True):
            features[np.flatnonzero(on == at), k] = tie.on(t[on == at], s[on == at])
    features[len(t) :, layout.actors] = layout.loadings[a] * layout.shapes[grid[d]]
    # Rows: the chosen statistics, each type's tie ends, each type's count.
    rows = np.column_stack(
        [np.tile(np.arange(q), (len(features), 1)), q + np.r_[t, a], q + np.r_[s, types + a]]
    )
    first = np.r_[np.where(t == s, -2.0, -1.0), grid[d]]
    second = np.r_[np.where(t == s, 0.0, -1.0), np.ones(len(a))]
    values = np.column_stack([features[:, chosen] / units, first, second])
    totals = np.r_[problem.targets[chosen] / units * scale, np.zeros(types), counts]

    def apply(z: Floats) -> Floats:
        return np.bincount(rows.ravel(), (values * z[:, None]).ravel(), len(totals))

    upper = np.r_[most[on, t, s], np.full(len(a), np.inf)]
    forced = np.r_[state[on, t, s] > 0, np.zeros(len(a), dtype=bool)]
    totals -= apply(np.where(forced, upper, 0.0))
    upper[forced] = 0
    inner = np.r_[counts[t] * counts[s] / 1000, counts[a] / (2 + grid[d]) ** 2]
    extra = apply(np.minimum(inner, upper / 2)) - totals
    solution = _maximise_last(rows, values, extra, totals, upper)
    if solution is None or solution.col_value[-1] > ON_EDGE:
        return None

    duals, costs = np.array(solution.row_dual), np.array(solution.col_dual[:-1])
    threshold = NEGLIGIBLE * np.abs(duals).max()
    direction = np.zeros(len(problem.names))
    direction[chosen] = np.where(np.abs(duals[:q]) > threshold, duals[:q], 0) / units
    signs = np.where((np.abs(costs) > threshold) & (upper > 0), -np.sign(costs), 0)
    pairs, degrees = np.zeros_like(state), np.zeros_like(allowed)
    pairs[on, t, s] = pairs[on, s, t] = signs[: len(t)]
    degrees[a, d] = signs[len(t) :] < 0
    beyond = (degrees | ~allowed)[:, low - 1 :].all(axis=1) & degrees[:, low - 1 :].any(axis=1)
    degrees = np.column_stack([degrees[:, :low], beyond])
    return Facet(solution.col_value[-1] < -ON_EDGE, direction, pairs, degrees)
