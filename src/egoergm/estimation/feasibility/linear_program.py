"""A linear program places the targets inside, on the edge of or outside what networks can have.

Its unknowns z are the ties between each pair of types and the actors of each type and degree. They
are bounded by the numbers of dyads, and must satisfy A z = b: each type has its count, its degrees
add up to its tie ends, and the statistics equal the targets. For any z₀ strictly within the bounds,

    maximise s  subject to  A z = b + s (b − A z₀)

has s > 0 inside, s = 0 on the edge and s < 0 outside. The dual solution is the facet in the way.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from egoergm.arrays import Flags, Floats, Ints
from egoergm.problem import ALWAYS_TIED, NEVER_TIED, PairSet, Problem

# The solver's tolerance. Its own default would not tell one tie in a million from none.
SOLVER_TOLERANCE = 1e-9
# An s that is within ten times that tolerance of 0 is on the edge.
EDGE_TOLERANCE = 1e-8
# A dual value that is less than this share of the largest is rounding.
MIN_DUAL_SHARE = 1e-7
# Past this many unknowns the interior-point method, which also ends at a vertex, is faster.
MAX_UNKNOWNS_FOR_SIMPLEX = 5_000
# The program is scaled to this many actors, so that its tolerances mean the same at any size.
SCALED_SIZE = 1000


@dataclass(frozen=True, kw_only=True)
class Facet:
    """An inequality that every network satisfies, and that the targets meet or violate.

    normal: (p,) its outward normal, along which the coefficients would diverge.
    pairs: (pair sets, K, K) and forbidden_degrees: (K, D) are as in `Restriction`.
    """

    is_violated: bool
    normal: Floats
    pairs: Ints
    forbidden_degrees: Flags


@dataclass(frozen=True)
class _SparseColumns:
    """The matrix A, whose column j has the entries values[j] in the rows rows[j]."""

    rows: Ints
    values: Floats
    row_count: int

    def times(self, z: Floats) -> Floats:
        return np.bincount(self.rows.ravel(), (self.values * z[:, None]).ravel(), self.row_count)


def _maximise_s(a: _SparseColumns, s_column: Floats, b: Floats, upper: Floats) -> Any:
    """Maximise s ≤ 1 in A z + s_column · s = b, 0 ≤ z ≤ upper. Returns HiGHS's solution or None."""
    import highspy  # Most fits never come here, and need not wait for it.

    nonzero = a.values != 0
    program = highspy.HighsLp()
    program.num_col_ = len(upper) + 1
    program.num_row_ = len(b)
    program.col_cost_ = np.append(np.zeros(len(upper)), -1.0)
    program.col_lower_ = np.append(np.zeros(len(upper)), -2.0)
    program.col_upper_ = np.append(upper, 1.0)
    program.row_lower_ = b
    program.row_upper_ = b
    program.a_matrix_.start_ = np.cumsum([0, *nonzero.sum(axis=1), np.count_nonzero(s_column)])
    program.a_matrix_.index_ = np.append(a.rows[nonzero], np.flatnonzero(s_column))
    program.a_matrix_.value_ = np.append(a.values[nonzero], s_column[s_column != 0])

    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("presolve", "off")
    solver.setOptionValue("solver", "ipm" if len(upper) > MAX_UNKNOWNS_FOR_SIMPLEX else "simplex")
    solver.setOptionValue("primal_feasibility_tolerance", SOLVER_TOLERANCE)
    solver.setOptionValue("dual_feasibility_tolerance", SOLVER_TOLERANCE)
    solver.passModel(program)
    solver.run()
    is_solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getSolution() if is_solved else None


def _degree_grid(problem: Problem) -> tuple[Ints, int]:
    """Every low degree and a few high ones, and how many are low."""
    special = problem.statistics.last_special_degree
    top = problem.max_degree
    bends = np.diff(problem.statistics.degree_tables[special:], 2, axis=0)
    # Where every table is straight, any high degree is a mixture of two others.
    is_curved = np.abs(bends).max(initial=0.0) > 1e-6
    further_low_count = 60 if is_curved else 2
    high_count = 20 if is_curved else 3
    low = np.arange(min(special + further_low_count, top) + 1)
    high = np.geomspace(low[-1] or 1, max(top, 1), high_count).round().astype(np.int64)
    return np.union1d(low, high[high <= top]), len(low)


class _Program:
    """The program for the `chosen` statistics' targets.

    Its first unknowns are the ties between the types t ≤ s in the pair set `pair_set`. The others
    are the actors of the type `actor_type` whose degree is `degrees[degree_place]`. Its rows are
    the chosen statistics, then each type's tie ends, and then each type's count.
    """

    def __init__(self, pair_sets: list[PairSet], chosen: Ints) -> None:
        self.pair_sets = pair_sets
        self.chosen = chosen
        self.problem = pair_sets[0].problem
        self.units = np.max([part.statistics.units for part, _ in pair_sets], axis=0)[chosen]
        self.degrees, self.low_degree_count = _degree_grid(self.problem)
        self.states = np.array([part.pair_states() for part, _ in pair_sets])
        self.allowed = self.problem.allowed_degrees(self.degrees)
        self.pair_set, self.t, self.s = np.nonzero(np.triu(self.states != NEVER_TIED))
        self.actor_type, self.degree_place = np.nonzero(self.allowed)

    def _contributions(self) -> Floats:
        """(unknowns, p) what one such tie or actor adds to each statistic."""
        statistics = self.problem.statistics
        tie_count = len(self.t)
        values = np.zeros((tie_count + len(self.actor_type), len(statistics)))
        for number, (part, _) in enumerate(self.pair_sets):
            own = np.flatnonzero(self.pair_set == number)
            items = part.statistics.pairwise_statistics.items
            for k, item in zip(statistics.pairwise, items, strict=True):
                values[own, k] = item.on(self.t[own], self.s[own])
        tables = statistics.degree_tables[self.degrees[self.degree_place]]
        values[tie_count:, statistics.actor_terms] = statistics.loadings[self.actor_type] * tables
        return values

    def _matrix(self) -> _SparseColumns:
        """Beside its statistics, a tie uses two ends, and an actor gives ends and counts."""
        type_count = self.problem.statistics.type_count
        q = len(self.chosen)
        contributions = self._contributions()[:, self.chosen] / self.units
        is_within_type = self.t == self.s
        first_rows = q + np.r_[self.t, self.actor_type]
        first_values = np.r_[np.where(is_within_type, -2.0, -1.0), self.degrees[self.degree_place]]
        second_rows = q + np.r_[self.s, type_count + self.actor_type]
        second_values = np.r_[np.where(is_within_type, 0.0, -1.0), np.ones(len(self.actor_type))]
        statistic_rows = np.tile(np.arange(q), (len(contributions), 1))
        return _SparseColumns(
            rows=np.column_stack([statistic_rows, first_rows, second_rows]),
            values=np.column_stack([contributions, first_values, second_values]),
            row_count=q + 2 * type_count,
        )

    def solve(self) -> Facet | None:
        problem = self.problem
        scale = SCALED_SIZE / problem.size
        counts = problem.counts * scale
        dyads = np.array([dyads for _, dyads in self.pair_sets]) * scale
        ties = (self.pair_set, self.t, self.s)
        a = self._matrix()
        targets = problem.targets[self.chosen] / self.units * scale
        b = np.r_[targets, np.zeros(len(counts)), counts]

        # Forced ties are no unknowns, and move to the other side.
        upper = np.r_[dyads[ties], np.full(len(self.actor_type), np.inf)]
        is_forced = np.r_[self.states[ties] == ALWAYS_TIED, np.zeros(len(self.actor_type), bool)]
        b -= a.times(np.where(is_forced, upper, 0.0))
        upper[is_forced] = 0

        # z₀ is a sparse network with some of every possible tie and degree.
        some_ties = counts[self.t] * counts[self.s] / SCALED_SIZE
        some_actors = counts[self.actor_type] / (2 + self.degrees[self.degree_place]) ** 2
        z0 = np.minimum(np.r_[some_ties, some_actors], upper / 2)
        solution = _maximise_s(a, a.times(z0) - b, b, upper)
        if solution is None or solution.col_value[-1] > EDGE_TOLERANCE:
            return None
        return self._facet(solution, upper)

    def _facet(self, solution: Any, upper: Floats) -> Facet:
        """An unknown with a reduced cost is at its bound in every network on the facet."""
        duals = np.array(solution.row_dual)
        costs = np.array(solution.col_dual[:-1])
        threshold = MIN_DUAL_SHARE * np.abs(duals).max()
        of_statistics = duals[: len(self.chosen)]
        normal = np.zeros(len(self.problem.names))
        significant = np.where(np.abs(of_statistics) > threshold, of_statistics, 0)
        normal[self.chosen] = significant / self.units

        states = np.where((np.abs(costs) > threshold) & (upper > 0), -np.sign(costs), 0)
        tie_states, actor_states = np.split(states, [len(self.t)])
        pairs = np.zeros_like(self.states)
        pairs[self.pair_set, self.t, self.s] = tie_states
        pairs[self.pair_set, self.s, self.t] = tie_states

        forbidden = np.zeros_like(self.allowed)
        forbidden[self.actor_type, self.degree_place] = actor_states < 0
        high = slice(self.low_degree_count - 1, None)
        lacks_high = (forbidden | ~self.allowed)[:, high].all(axis=1)
        forbids_high = lacks_high & forbidden[:, high].any(axis=1)
        return Facet(
            is_violated=solution.col_value[-1] < -EDGE_TOLERANCE,
            normal=normal,
            pairs=pairs,
            forbidden_degrees=np.column_stack(
                [forbidden[:, : self.low_degree_count], forbids_high]
            ),
        )


def blocking_facet(pair_sets: list[PairSet], chosen: Ints) -> Facet | None:
    """The facet that the chosen statistics' targets lie on or beyond, or None if inside."""
    return _Program(pair_sets, chosen).solve()
