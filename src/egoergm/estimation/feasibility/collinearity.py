"""Find combinations of statistics that are the same in every possible network.

A combination v is constant exactly where some λ and c give v·f(t, s) = λ_t + λ_s for every pair
that may be tied, and v·u(t, d) = c_t − λ_t d for every degree that may occur. Least squares on
those equations leaves a Gram matrix whose null space holds the constant combinations.
"""

from dataclasses import dataclass, replace

import numpy as np

from egoergm.arrays import Flags, Floats, Ints
from egoergm.errors import InputError, listing
from egoergm.estimation.problem import Problem

# The share of a statistic's variation that others must leave unexplained.
INDEPENDENT = 1e-10


@dataclass(frozen=True)
class Dependence:
    """Statistic `redundant` follows from earlier ones: weights · g = constant in every network."""

    redundant: int
    weights: Floats
    constant: float

    @property
    def involved(self) -> Flags:
        return self.weights != 0

    def holds(self, problem: Problem) -> bool:
        """Whether the targets satisfy the relation too."""
        parts = self.weights * np.where(self.involved, problem.targets, 0.0)
        floor = 1e-3 * problem.size * problem.layout.units[self.redundant]
        return bool(abs(parts.sum() - self.constant) <= 1e-6 * max(np.abs(parts).sum(), floor))


def _actor_covariance(loadings: Floats, shapes: Floats, mass: Floats) -> Floats:
    """Σ_t mass_t Cov(u_t), where mass[t, d] counts the actors of type t and degree d."""
    totals = mass.sum(axis=1)
    means = mass @ shapes / np.maximum(totals, 1e-300)[:, None]
    centred = (shapes[None] - means[:, None]) * (loadings[:, None] * np.sqrt(mass)[..., None])
    flat = centred.reshape(mass.size, shapes.shape[1])
    return flat.T @ flat


def _gram(problem: Problem, plentiful: bool) -> tuple[Floats, Floats, Floats]:
    """The Gram matrix of the residuals, its diagonal before the regression, and Σ_t n_t c_t."""
    layout, p = problem.layout, len(problem.names)
    degrees = np.arange(min(layout.reach + 6, problem.top_degree) + 1)
    pairs, allowed = problem.support(degrees)
    open_pairs = ((pairs == 0) & (plentiful or problem.dyads() > 1e-6)) / layout.types
    mass = allowed / max(((degrees - degrees.mean()) ** 2).sum(), 1.0)
    shares = allowed / np.maximum(allowed.sum(axis=1), 1)[:, None]
    centred = degrees - (shares @ degrees)[:, None]
    shapes = layout.shapes[degrees]

    gram, across = np.zeros((p, p)), np.zeros((layout.types, p))
    across[:, layout.ties], gram[np.ix_(layout.ties, layout.ties)] = layout.pairs.moments(
        open_pairs
    )
    across[:, layout.actors] = -layout.loadings * ((mass * centred) @ shapes)
    gram[np.ix_(layout.actors, layout.actors)] = _actor_covariance(layout.loadings, shapes, mass)
    if len(layout.shared):
        # On every tie a shared-partner statistic has its mean, which acts as an edge count.
        tables = layout.shared_tables[:, : max(len(degrees) - 1, 1)]
        means, mass_of_ties = tables.mean(axis=1), open_pairs.sum() / 2
        gram[np.ix_(layout.shared, layout.ties)] = np.outer(
            means, across[:, layout.ties].sum(0) / 2
        )
        gram[np.ix_(layout.ties, layout.shared)] = gram[np.ix_(layout.shared, layout.ties)].T
        products = tables @ tables.T / tables.shape[1]
        gram[np.ix_(layout.shared, layout.shared)] = mass_of_ties * products
        across[:, layout.shared] = np.outer(open_pairs.sum(axis=1), means)

    normal = open_pairs + np.diag(open_pairs.sum(axis=1) + (mass * centred**2).sum(axis=1) + 1e-13)
    potentials = np.linalg.solve(normal, across)
    constants = (problem.counts * (shares @ degrees)) @ potentials
    constants[layout.actors] += problem.counts @ (layout.loadings * (shares @ shapes))
    if (pairs > 0).any():
        ends = np.where(pairs > 0, problem.dyads(), 0.0) * (1 + np.eye(layout.types))
        constants[layout.ties] += layout.factors.total(ends) / 2
        constants -= ends.sum(axis=1) @ potentials
    return gram - across.T @ potentials, np.diag(gram), constants


def dependences(
    problem: Problem, order: Ints | None = None, plentiful: bool = False
) -> list[Dependence]:
    """The free statistics that follow from those before them in `order`. Needs a dense layout.

    With `plentiful`, a type of one actor counts as able to have ties within it.
    """
    gram, before, constants = _gram(problem, plentiful)
    varies = before > 1e-20 * problem.layout.units**2
    scale = np.where(varies, np.sqrt(np.abs(before)), problem.layout.units)
    gram = gram / np.outer(scale, scale)
    kept: list[int] = []
    found = []
    for k in np.flatnonzero(problem.free) if order is None else order:
        slopes = np.linalg.solve(gram[np.ix_(kept, kept)], gram[kept, k])
        if gram[k, k] - slopes @ gram[kept, k] > INDEPENDENT:
            kept.append(int(k))
            continue
        weights = np.zeros(len(scale))
        weights[kept], weights[k] = np.where(np.abs(slopes) > 1e-6, -slopes, 0.0), 1.0
        weights *= scale[k] / scale
        found.append(Dependence(int(k), weights, float(weights @ constants)))
    return found


def check_identified(problem: Problem) -> None:
    """Raise InputError where the formula's terms are collinear among these actors."""
    constraints = " under the constraints" if np.isinf(problem.fixed).any() else ""
    for dependence in dependences(replace(problem, limit=False).merged, plentiful=True):
        names = problem.named(dependence.involved)
        if len(names) == 1:
            raise InputError(
                f"The term {names[0]} is the same in every network of these actors{constraints}, "
                "so its coefficient cannot be estimated. Leave it out of the formula."
            )
        raise InputError(
            f"The terms {listing(names, 20)} are collinear{constraints}: each follows from the "
            "others. Leave one of them out of the formula."
        )
