"""The probability of each number of ties, at known coefficients.

Adding λ to the edges coefficient moves the fixed point to any number of ties m, also between two
modes, where no network stays. With D = 2m tie ends, those networks have the log weight

    Σ_t n_t log Σ_d φ_t(d) h_t^d / d! − m − λ m,   λ = log(D / xᵀ W x)

A finite network adds terms of order 1: for its fluctuation, self-loops and double ties. Near a
transition they decide which mode is the more probable.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from egoergm.arrays import Floats
from egoergm.estimation.expansion.degrees import NoLimitError
from egoergm.estimation.expansion.limit import State

# In the log of the ties. Between two steps the log weight is then a cubic, to rounding.
STEP = 0.12
MOST_STEPS = 300
# Networks this far below a mode, in log weight, hold nothing.
NEGLIGIBLE = 14.0
POINTS = 4_000


def pull(state: State) -> float:
    """−λ: the slope of the log weight in the number of ties."""
    return math.log(state.supply @ state.demand / state.ends.sum())


def log_weight(state: State) -> float:
    return state.problem.counts @ state.degrees.log_norm + state.ends.sum() / 2 * (pull(state) - 1)


def stiffness(state: State) -> float:
    """∂ log m / ∂ log h."""
    return max(1 + state.ends @ state.degrees.kappa / state.ends.sum(), 1e-3)


def finite_size_terms(state: State) -> float:
    """What turns `log_weight` into that of exactly m ties, but for the spread among types."""
    ties, per_end = state.ties * math.exp(-pull(state)), state.degrees.excess / state.ends
    # The share of a pair of types' dyads that is tied. To first order the sum is L's double ties.
    full = (ties * per_end * per_end[:, None]).clip(1e-12)
    capped = np.minimum(full, 0.999)
    doubles = ties * (1 + (1 - capped) * np.log1p(-capped) / capped + np.log(full / capped))
    variance = state.ends.sum() / 2 * stiffness(state)
    return -(per_end @ np.diag(ties) + doubles.sum() + math.log(2 * math.pi * variance)) / 2


def spread_among_types(state: State) -> float:
    """The rest of the fluctuation. It is 0 with one type, and costs K³."""
    kappa, root = state.degrees.kappa, np.sqrt(state.ends / state.ends.sum())
    matrix = (1 + 1e-7) * np.eye(len(kappa))
    matrix -= kappa[:, None] * state.balanced_ties * math.exp(-pull(state))
    variance = abs(root @ np.linalg.solve(matrix, (1 + kappa) * root)) / stiffness(state)
    return -(np.linalg.slogdet(matrix)[1] + math.log(max(variance, 1e-9))) / 2


def evened(state: State, steps: int) -> State:
    """The fixed point, for some λ, that has about this state's ties."""
    for _ in range(steps):
        uneven = state.imbalance - pull(state)
        if np.abs(uneven).max() < 3e-3:
            break
        state = state.at_rates(state.log_rates + state.damping * uneven.clip(-1, 1))
    return state


def _walk(state: State, direction: int, past: float) -> Iterator[State]:
    """States of ever more or fewer ties, beyond the mean degree `past` and all that matters."""
    best, size = log_weight(state), state.problem.size
    for _ in range(MOST_STEPS):
        try:
            state = state.at_rates(state.log_rates + direction * STEP / max(stiffness(state), 0.3))
            state = evened(state, 8)
        except NoLimitError:
            return
        if state.ends.sum() < 1 or stiffness(state) < 0.01:
            return
        yield state
        best, beyond = max(best, log_weight(state)), direction * (state.mean_degree - past) > 0
        if (beyond and log_weight(state) < best - NEGLIGIBLE) or state.mean_degree > size - 1:
            return


@dataclass(frozen=True)
class Basin:
    """The networks around one mode. low, mode and high are mean degrees."""

    low: float
    mode: float
    high: float
    log_weight: float


def _profile(states: list[State]) -> tuple[Floats, Floats]:
    """Numbers of ties on a fine grid, and their log weights."""
    ties = np.array([state.ends.sum() / 2 for state in states])
    x, values = np.log(ties), np.array([log_weight(state) for state in states])
    slopes = ties * [pull(state) for state in states]
    grid = np.linspace(x[0], x[-1], POINTS)
    at = np.searchsorted(x, grid).clip(1, len(x) - 1) - 1
    width = np.diff(x)[at]
    u, rise = (grid - x[at]) / width, np.diff(values)[at]
    bend = (1 - u) * (slopes[at] * width - rise) - u * (slopes[at + 1] * width - rise)
    logs = values[at] + u * rise + u * (1 - u) * bend
    if not states[0].problem.limit:
        terms = np.array([finite_size_terms(state) for state in states])
        # Straight pieces would put a mode at each corner, so it is the slopes that are joined.
        rises = np.interp(grid, (x[1:] + x[:-1]) / 2, np.diff(terms) / np.diff(x))
        logs += terms[0] + np.cumsum(rises) * (grid[1] - grid[0])
    return np.exp(grid), logs


def basins(home: State, least: float, most: float) -> list[Basin]:
    """The modes in order, from those below the mean degree `least` to those above `most`."""
    problem = home.problem
    walked = {s.mean_degree: s for s in (*_walk(home, -1, least), home, *_walk(home, 1, most))}
    states = [walked[degree] for degree in sorted(walked)]
    if len(states) < 3:
        return [Basin(0.0, home.mean_degree, math.inf, 0.0)]
    ties, logs = _profile(states)
    degrees, masses = 2 * ties / problem.size, logs + np.log(np.gradient(ties))
    if ties[0] < 1:  # The empty network, which no fixed point stands for.
        empty = problem.counts @ problem.layout.degree_weights(home.theta, np.zeros(1, dtype=int))
        masses[0] = np.logaddexp(masses[0], empty[0])
    rising = np.diff(logs) > 0
    edges = [0, *(np.flatnonzero(rising[1:] & ~rising[:-1]) + 1), len(logs)]
    found = []
    for start, stop in pairwise(edges):
        mode = degrees[start + np.argmax(logs[start:stop])]
        weight = np.logaddexp.reduce(masses[start:stop])
        if len(edges) > 2 and not problem.limit:
            weight += spread_among_types(min(states, key=lambda s: abs(s.mean_degree - mode)))
        high = degrees[stop] if stop < len(logs) else math.inf
        found.append(Basin(degrees[start] if start else 0.0, mode, high, weight))
    return found
