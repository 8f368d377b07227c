"""The exact fit, at a finite size, where ties are independent given the hidden activities.

In a dense diary a tie's chance is not small, and the 1/n correction is too large to trust. But then
no expansion is needed. An actor of type t with the activity z is tied to one of type s with the
chance

    p_t(z, s) = E_z' [o z z' / (1 + o z z')],   o = exp(θ·f_ts)

and, because the partners' activities are independent, these ties are independent given z alone.
With N_ts = n_s − [t = s] partners of each type, the actor expects m = Σ_s N_ts p ties and ½ (m² −
Σ_s N_ts p²) two-stars. Quadrature over z and z' gives every expected statistic.
"""

from functools import cached_property

import numpy as np

from egoergm import limits
from egoergm.arrays import Floats, scaled_inverse
from egoergm.estimation.expansion.newton import (
    MOST_HALVINGS,
    MOST_STEPS,
    bounded_change,
    first_guess,
    newton_step,
)
from egoergm.estimation.problem import FORBIDDEN, Problem, Quadrature, Solution

# The sums cost the square of the types times the square of the nodes: about a second at these.
MAX_TYPES = 500
# A tie's chance is smooth in the activities, and these nodes give its mean to about five digits.
NODES = 20
# A degree's chance is narrow in the actor's own activity, and needs more.
NODES_FOR_DEGREES = 80
# The step in a variance for a forward difference.
VARIANCE_STEP = 1e-6
# For the degree distributions, chances are interpolated between this many, even in their log odds.
CHANCE_GRID = np.linspace(-18.0, 12.0, 601)
# Fractional counts of nearly certain ties have no distribution, which shows as a mass below this.
LEAST_MASS = -1e-5


def has_exact_form(problem: Problem) -> bool:
    """Whether this module's sums hold for the problem, and are cheap."""
    layout = problem.layout
    few = layout.dense and layout.types <= MAX_TYPES
    forced = np.isposinf(problem.fixed).any()
    return few and problem.independent_given_activities and not (problem.limit or forced)


class Chances:
    """The model at θ, for K types with Q nodes each.

    partners: (K, K) N. chance, variance: (K, Q, K) the means over z' of a tie's chance p given both
    activities, and of p (1 − p).
    """

    def __init__(self, problem: Problem, theta: Floats, own_nodes: int = NODES) -> None:
        layout = problem.layout
        self.problem, self.theta = problem, theta
        variances = layout.variances(theta)
        nodes = (own_nodes, NODES) if variances.any() else (1, 1)
        self.own, self.other = (Quadrature.whole(variances, count) for count in nodes)
        activity = layout.activity(theta)
        logs = layout.factors.logs(theta[layout.ties]) + activity + activity[:, None]
        self.odds = np.where(logs > FORBIDDEN / 1.5, np.exp(logs.clip(None, -FORBIDDEN)), 0.0)
        self.partners = problem.counts - np.eye(layout.types)
        self.chance = np.empty((layout.types, nodes[0], layout.types))
        self.variance = np.empty_like(self.chance)
        for node in range(nodes[0]):
            chances = self._given_both(node)
            self.chance[:, node] = self._mean_over_partner(chances)
            self.variance[:, node] = self._mean_over_partner(chances * (1 - chances))
        # (K, h) which types count in each statistic of two-stars.
        self.members = layout.loadings[:, layout.is_hidden[layout.actors]]

    def _given_both(self, node: int) -> Floats:
        """(K, K, Q) a tie's chance, at this node of the first type and each of the second's."""
        odds = (self.odds * self.own.activities[:, node, None])[..., None] * self.other.activities
        return odds / (1 + odds)

    def _mean_over_partner(self, values: Floats) -> Floats:
        return np.einsum("tsr,sr->ts", values, self.other.weights)

    def _mean_over_own(self, values: Floats) -> Floats:
        return np.einsum("tq,tq...->t...", self.own.weights, values)

    def _dyadic_sums(self, weights: Floats) -> Floats:
        """(K, p) Σ_s weights_ts f_ts for the dyadic statistics, and 0 for the others."""
        layout = self.problem.layout
        loadings = layout.loadings[:, : len(layout.activities)]
        sums = np.zeros((layout.types, len(self.theta)))
        sums[:, layout.ties] = layout.pairs.by_type(weights)
        sums[:, layout.activities] = weights.sum(axis=1)[:, None] * loadings + weights @ loadings
        return sums

    @cached_property
    def degrees(self) -> Floats:
        """(K, Q) m."""
        return np.einsum("ts,tqs->tq", self.partners, self.chance)

    @cached_property
    def stars(self) -> Floats:
        """(K, Q) an actor's expected two-stars."""
        return (self.degrees**2 - np.einsum("ts,tqs->tq", self.partners, self.chance**2)) / 2

    @cached_property
    def other_ties(self) -> Floats:
        """(K, Q, K) an actor's expected degree, without the tie to one actor of each type."""
        return self.degrees[..., None] - self.chance

    @cached_property
    def _by_actor_dyadic(self) -> Floats:
        return self._dyadic_sums(self.partners * self._mean_over_own(self.chance))

    @cached_property
    def expected(self) -> Floats:
        """(p,) of the dyadic statistics and the two-stars."""
        counts = self.problem.counts
        expected = counts @ self._by_actor_dyadic / 2
        expected[self.problem.layout.hidden] = (
            counts * self._mean_over_own(self.stars) @ self.members
        )
        return expected

    def by_actor(self) -> Floats:
        """(K, p) ∂ expected / ∂ n_t. A new actor has two-stars, and adds to their partners'."""
        slopes = self._by_actor_dyadic.copy()
        added = self._mean_over_own(self.chance * (self.degrees[..., None] - self.chance / 2))
        own = self._mean_over_own(self.stars)[:, None] * self.members
        slopes[:, self.problem.layout.hidden] = own + added.T * self.problem.counts @ self.members
        return slopes

    def information(self) -> Floats:
        """(p, p) ∂ expected / ∂θ for the dyadic coefficients, with 0 in the other columns."""
        layout, counts = self.problem.layout, self.problem.counts
        pairs = counts[:, None] * self.partners
        variances = pairs * self._mean_over_own(self.variance)
        sums = self._dyadic_sums(variances)
        slopes = np.zeros((len(self.theta), len(self.theta)))
        slopes[layout.activities] = layout.loadings[:, : len(layout.activities)].T @ sums
        slopes[np.ix_(layout.ties, layout.ties)] = layout.pairs.moments(variances)[1]
        slopes[np.ix_(layout.ties, layout.activities)] = slopes[layout.activities][:, layout.ties].T
        with_stars = pairs * self._mean_over_own(self.variance * self.other_ties)
        slopes[layout.hidden] = self.members.T @ self._dyadic_sums(with_stars)
        return slopes

    def jacobian(self) -> Floats:
        """(p, p) ∂ expected / ∂θ, with the columns of the free variances too."""
        slopes, hidden = self.information(), self.problem.layout.hidden
        for k in hidden[self.problem.free[hidden]]:
            wider = self.theta.copy()
            wider[k] += VARIANCE_STEP
            slopes[:, k] = (Chances(self.problem, wider).expected - self.expected) / VARIANCE_STEP
        return slopes

    def covariance(self) -> Floats:
        """(p, p) of one network's statistics, from its ties' luck and from each actor's activity.

        It leaves out what two activities do together beyond their own parts, which is smaller than
        the ties' luck by the factor p α².
        """
        counts, hidden, members = self.problem.counts, self.problem.layout.hidden, self.members
        whole = self.information()
        whole[:, hidden] = whole[hidden].T
        # (K, K, Q) for the pair t, s: the other ties of s, at each node of s.
        partners_ties = self.other_ties.transpose(2, 0, 1)
        effects, both_ends = [], np.zeros_like(self.partners)
        for node in range(self.chance.shape[1]):
            chances = self._given_both(node)
            effect = self._dyadic_sums(self.partners * self.chance[:, node])
            through_partners = self.partners * self._mean_over_partner(chances * partners_ties)
            effect[:, hidden] = self.stars[:, node, None] * members + through_partners @ members
            effects.append(effect)
            partners_part = self._mean_over_partner(chances * (1 - chances) * partners_ties)
            both_ends += self.own.weights[:, node, None] * self.other_ties[:, node] * partners_part
        one_end = (self.partners * self._mean_over_own(self.variance * self.other_ties**2)).sum(1)
        degree_variances = np.einsum("ts,tqs->tq", self.partners, self.variance)
        two_ties = self._mean_over_own(degree_variances**2) / 2
        of_stars = (
            np.diag(counts * (one_end + two_ties)) + counts[:, None] * self.partners * both_ends
        )
        whole[np.ix_(hidden, hidden)] = members.T @ of_stars @ members

        by_node = np.stack(effects, axis=1)
        by_node -= self._mean_over_own(by_node)[:, None]
        weighted = by_node * (counts[:, None] * self.own.weights)[..., None]
        return whole + np.tensordot(weighted, by_node, ((0, 1), (0, 1)))

    def degree_distributions(self) -> Floats:
        """(K, D) by inverting the generating function Π_s (1 − p + p w)^N_ts of each node."""
        largest = (self.degrees * (self.own.weights > 1e-12)).max()
        length = 2 ** int(np.log2(largest + 10 * np.sqrt(largest) + 20) + 1)
        grid = np.append(0.0, 1 / (1 + np.exp(-CHANCE_GRID)))
        roots = np.exp(-2j * np.pi * np.arange(length // 2 + 1) / length)
        logs = np.log(1 - grid[:, None] + grid[:, None] * roots + 1e-300)
        masses = np.empty((len(self.chance), length))
        for t, chances in enumerate(self.chance):
            # Each count of partners is shared between the two nearest chances, keeping its mean.
            places = np.interp(chances, grid, np.arange(len(grid)))
            lower = np.minimum(places.astype(int), len(grid) - 2)
            counts = np.zeros((len(chances), len(grid)))
            nodes = np.arange(len(chances))[:, None]
            np.add.at(counts, (nodes, lower), (lower + 1 - places) * self.partners[t])
            np.add.at(counts, (nodes, lower + 1), (places - lower) * self.partners[t])
            masses[t] = np.fft.irfft(self.own.weights[t] @ np.exp(counts @ logs), length)
        return masses[:, : limits.DEGREE + 1]


def exact_statistics(problem: Problem) -> Floats | None:
    """(p,) the expected statistics at the problem's known coefficients, where they are exact."""
    layout = problem.layout
    if not has_exact_form(problem) or len(layout.shared):
        return None
    with np.errstate(all="ignore"):
        masses = Chances(problem, problem.fixed, NODES_FOR_DEGREES).degree_distributions()
    if not (problem.counts @ masses).min() > LEAST_MASS * problem.size:
        return None
    by_actor = layout.loadings * (masses @ layout.shapes[: masses.shape[1]])
    from_degrees = np.zeros(len(problem.names))
    from_degrees[layout.actors] = problem.counts @ by_actor
    expected = Chances(problem, problem.fixed).expected
    others = np.setdiff1d(layout.degrees, layout.hidden)
    expected[others] = from_degrees[others]
    return expected


def _solution(chances: Chances) -> Solution:
    problem = chances.problem
    free = np.ix_(problem.free, problem.free)
    return Solution(
        "expansion",
        chances.theta,
        response=scaled_inverse(chances.jacobian()[free]),
        mean_degree=2 * chances.expected[problem.edges] / problem.size,
        by_actor=chances.by_actor(),
        spread=chances.covariance()[free],
    )


def _newton(problem: Problem, theta: Floats) -> Solution | None:
    free, targets = problem.free, problem.targets[problem.free]
    now = Chances(problem, theta)
    for _ in range(MOST_STEPS):
        residual = targets - now.expected[free]
        jacobian = now.jacobian()[np.ix_(free, free)]
        step = newton_step(
            jacobian, residual, problem.layout.units[free], problem.least_change(now.theta)
        )
        if step.runs_away():
            return None
        # A trial is judged by the step that would still be left, in standard errors.
        scale = np.sqrt(np.abs(np.diag(step.inverse)))
        length = np.linalg.norm(step.change / scale)
        for halvings in range(MOST_HALVINGS):
            theta = now.theta.copy()
            theta[free] += step.change * 0.5**halvings
            trial = Chances(problem, theta)
            if step.is_last():
                return _solution(trial)
            left = targets - trial.expected[free]
            remaining = bounded_change(step.inverse, left, problem.least_change(theta))
            if np.linalg.norm(remaining / scale) < length:
                break
        else:
            return None
        now = trial
    return None


def solve_dispersed(problem: Problem, start: Floats | None) -> Solution | None:
    """The coefficients that match the targets on average over the activities, if there are any."""
    with np.errstate(all="ignore"):
        try:
            return _newton(problem, first_guess(problem)[0] if start is None else start)
        except np.linalg.LinAlgError:
            return None
