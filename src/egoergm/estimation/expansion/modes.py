"""Look for a kind of network that is more probable than the one that matches the targets."""

import math

import numpy as np

from egoergm.arrays import Floats
from egoergm.estimation.expansion.limit import NoLimitError, State
from egoergm.estimation.expansion.logistic import moments
from egoergm.estimation.expansion.starts import relax
from egoergm.estimation.problem import Problem

# Modes nearer than this many standard deviations of the edge count are visited by one chain.
APART = 6.0
DENSE_DEGREE = 150.0


def _log_norm(state: State) -> float:
    """Σ_t n_t log Σ_d φ h^d / d! − ½ Σ_t n_t m_t, less what multiple ties add to it."""
    counts = state.problem.counts
    value = counts @ state.degrees.log_norm - state.ends.sum() / 2
    if not state.problem.limit:
        dyads = np.outer(counts, counts)
        value += (dyads * np.log1p(state.ties / dyads) - state.ties).sum() / 2
    return float(value)


def _mean_degree(state: State) -> float:
    """The mean degree once no pair is tied twice."""
    if state.problem.limit:
        return state.mean_degree
    dyads = np.outer(state.problem.counts, state.problem.counts)
    return float((state.ties / (1 + state.ties / dyads)).sum()) / state.problem.size


def _dense_bound(problem: Problem, theta: Floats) -> tuple[float, float]:
    """The log weight and mean degree of independent ties, where degrees are too large to list."""
    layout = problem.layout
    independent = moments(problem, theta)
    degree = min(round(independent.mean_degree), problem.top_degree)
    by_type = layout.degree_weights(theta, np.array([degree]))[:, 0]
    return independent.log_norm + float(problem.counts @ by_type), independent.mean_degree


def _rivals(home: State) -> list[tuple[float, float]]:
    """The log weight and mean degree of the fixed points reached from empty and from dense."""
    problem, theta = home.problem, home.theta
    activity = problem.layout.activity(theta)
    dense = np.log(home.weights.times(problem.counts * np.exp(activity)))
    rivals = []
    if (dense + activity).max() > np.log(DENSE_DEGREE):
        rivals.append(_dense_bound(problem, theta))
    ceiling = np.log(DENSE_DEGREE) - activity
    for start in (home.log_rates - 5, np.minimum(np.maximum(dense, home.log_rates + 1), ceiling)):
        try:
            state = relax(State(problem, theta, start, weights=home.weights), 200, home)
        except NoLimitError:
            continue
        if state is not home and np.abs(state.imbalance).max() < 1e-2:
            rivals.append((_log_norm(state), _mean_degree(state)))
    return rivals


def rival_mode(home: State) -> float | None:
    """The mean degree of a more probable fixed point than `home`, if there is one."""
    problem = home.problem
    with np.errstate(all="ignore"):
        rivals = _rivals(home)
    if not rivals:
        return None
    own = _mean_degree(home)
    noise = 0.0 if problem.limit else APART * math.sqrt(2 * own / problem.size)
    value, degree = max(rivals)
    return degree if value > _log_norm(home) and abs(degree - own) > max(noise, own / 5) else None


def watershed(home: State, rival: float | None) -> float | None:
    """The mean degree past which networks slide to the rival, if that is denser."""
    if rival is None or rival < home.mean_degree:
        return None
    state = home
    for _ in range(300):
        try:
            state = state.at_rates(state.log_rates + 0.02)
        except NoLimitError:
            return None
        if state.ends @ state.imbalance > 0:
            break
    clear = state.mean_degree - home.mean_degree > 3 * math.sqrt(
        2 * home.mean_degree / home.problem.size
    )
    return state.mean_degree if clear else None


def complete_network_wins(problem: Problem, theta: Floats, expected: Floats, ties: float) -> bool:
    """Whether the complete network alone outweighs all networks with about this many ties.

    A positive coefficient on stars or triangles does that, and no fixed point shows it.
    """
    layout, n = problem.layout, problem.size
    dyads = n * (n - 1) / 2
    if np.isinf(theta).any() or not 0 < ties < dyads / 2 - APART * math.sqrt(ties):
        return False
    counts, top = problem.counts, problem.top_degree
    weight = counts @ layout.degree_weights(theta, np.array([top]))[:, 0]
    weight += (n - 1) * counts @ layout.activity(theta)
    weight += dyads * theta[layout.shared] @ layout.shared_tables[:, top - 1]
    weight += counts @ layout.factors.logs(theta[layout.ties]) @ counts / 2
    most_entropy = ties * (1 + math.log(dyads / ties))
    return bool(weight > theta @ expected + most_entropy)
