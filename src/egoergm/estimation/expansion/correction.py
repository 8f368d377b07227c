"""The term of order 1/n that the large-network limit leaves out.

With S = E / sqrt(D Dᵀ), and κ, β and the excess degree σ as in `Degrees`,

    L = −½ log det(I − diag(κ) S) − ½ Σ_t σ_t S_tt − ¼ Σ_ts σ_t σ_s S_ts²
        + ½ Σ_t β_t [S (I − diag(κ) S)⁻¹]_tt

accounts for fluctuation about the fixed point, self-loops, double ties, and the luck of the draw in
any hidden activities.
"""

import numpy as np

from egoergm.arrays import Floats
from egoergm.estimation.expansion.limit import State

# Keeps the determinant finite where h is known only up to a factor; see `limit.RIDGE`.
RIDGE = 1e-7


def _fluctuation(state: State) -> Floats:
    matrix = -state.degrees.kappa[:, None] * state.balanced_ties
    matrix.flat[:: len(matrix) + 1] += 1 + RIDGE
    return matrix


def correction(state: State) -> float:
    """L."""
    s, sigma = state.balanced_ties, state.degrees.excess
    log_det = np.linalg.slogdet(_fluctuation(state))[1]
    luck = state.degrees.beta @ np.diag(s @ np.linalg.inv(_fluctuation(state)))
    return float((luck - log_det) / 2 - sigma @ np.diag(s) / 2 - sigma @ s**2 @ sigma / 4)


def correction_gradient(state: State, rates: Floats) -> Floats:
    """(p,) dL/dθ along the fixed point, where `rates` is ∂ log h / ∂θ.

    L depends on θ through W, through q at fixed h, and through h. One inverse gives all three.
    """
    degrees, s = state.degrees, state.balanced_ties
    kappa, sigma, d = degrees.kappa, degrees.excess, degrees.values
    response = np.linalg.inv(_fluctuation(state))
    doubles = s**2 * sigma

    by_pair = response * kappa * s - sigma[:, None] * doubles
    by_pair.flat[:: len(s) + 1] -= sigma * np.diag(s)
    by_kappa = np.einsum("ts,st->t", s, response) / 2
    by_sigma = -(np.diag(s) + doubles.sum(axis=1)) / 2

    by_beta = by_kappa.copy()
    if state.problem.dispersed:
        by_pair += (response * degrees.beta) @ response.T * s
        by_kappa += (s @ response) ** 2 @ degrees.beta / 2

    change = degrees.tilted(d * (d - 1), ((by_kappa + by_sigma) / degrees.mean)[:, None])
    change -= degrees.tilted(d, 2 * (by_kappa / degrees.mean)[:, None] * degrees.node_means)
    apart = degrees.node_means - degrees.mean[:, None]
    change += degrees.tilted(d, 2 * (by_beta / degrees.mean)[:, None] * apart)
    by_rate = change @ d - 2 * (by_kappa * kappa + by_sigma * sigma + by_beta * degrees.beta)
    direct = state.spread(
        state.problem.layout.factors.total(by_pair) / 2, state.actor_changes(change).sum(axis=0)
    )
    return direct + by_rate @ rates


def loop_share(state: State) -> float:
    """The largest share of a free statistic that the limit puts on ties from an actor to itself.

    In a level of a few actors that share is large. Double ties may then cancel it in L, and a small
    L says nothing of the next order.
    """
    problem = state.problem
    free = problem.free[problem.layout.ties]
    loops = problem.layout.factors.total(np.diag(np.diag(state.ties) / problem.counts))
    return float(np.abs(loops[free] / state.weights.total(state.supply)[free]).max(initial=0.0))
