"""Find combinations of statistics that are the same in every possible network.

A combination v is constant exactly where some λ and c give v·f(t, s) = λ_t + λ_s for every pair
that may be tied, and v·u(t, d) = c_t − λ_t d for every degree that may occur. Least squares on
those equations leaves a Gram matrix whose null space holds the constant combinations.
"""

from dataclasses import dataclass, replace

import numpy as np

from egoergm.arrays import Flags, Floats, Ints
from egoergm.errors import InputError, listing
from egoergm.estimation.problem import Basis, Layout, Problem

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


def _add_ties(gram: Floats, across: Floats, layout: Layout, open_pairs: Floats, top: int) -> None:
    """Add the products of the statistics on the open pairs, with each other and with each end."""
    by_type, products = layout.pairs.moments(open_pairs)
    across[:, layout.ties] += by_type
    gram[np.ix_(layout.ties, layout.ties)] += products
    if len(layout.shared):
        # On every tie a shared-partner statistic has its mean, which acts as an edge count.
        tables = layout.shared_tables[:, : max(top, 1)]
        means, mass_of_ties = tables.mean(axis=1), open_pairs.sum() / 2
        gram[np.ix_(layout.shared, layout.ties)] += np.outer(means, by_type.sum(axis=0) / 2)
        gram[np.ix_(layout.ties, layout.shared)] = gram[np.ix_(layout.shared, layout.ties)].T
        products = tables @ tables.T / tables.shape[1]
        gram[np.ix_(layout.shared, layout.shared)] += mass_of_ties * products
        across[:, layout.shared] += np.outer(open_pairs.sum(axis=1), means)


def _gram(layers: list[tuple[Problem, Floats]]) -> tuple[Floats, Floats, Floats]:
    """The Gram matrix of the residuals, its diagonal before the regression, and Σ_t n_t c_t."""
    problem = layers[0][0]
    layout, p = problem.layout, len(problem.names)
    degrees = np.arange(min(layout.reach + 6, problem.top_degree) + 1)
    allowed = problem.support(degrees)[1]
    mass = allowed / max(((degrees - degrees.mean()) ** 2).sum(), 1.0)
    shares = allowed / np.maximum(allowed.sum(axis=1), 1)[:, None]
    centred = degrees - (shares @ degrees)[:, None]
    shapes = layout.shapes[degrees]

    gram, across, constants = np.zeros((p, p)), np.zeros((layout.types, p)), np.zeros(p)
    across[:, layout.actors] = -layout.loadings * ((mass * centred) @ shapes)
    gram[np.ix_(layout.actors, layout.actors)] = _actor_covariance(layout.loadings, shapes, mass)
    constants[layout.actors] = problem.counts @ (layout.loadings * (shares @ shapes))
    normal = np.diag((mass * centred**2).sum(axis=1) + 1e-13)
    ends = problem.counts * (shares @ degrees)
    for layer, dyads in layers:
        pairs = layer.support(degrees)[0]
        open_pairs = ((pairs == 0) & (dyads > 1e-6)) / layout.types
        _add_ties(gram, across, layer.layout, open_pairs, degrees[-1])
        normal += open_pairs + np.diag(open_pairs.sum(axis=1))
        if (pairs > 0).any():
            forced = np.where(pairs > 0, dyads, 0.0) * (1 + np.eye(layout.types))
            constants[layout.ties] += layer.layout.factors.total(forced) / 2
            ends = ends - forced.sum(axis=1)
    potentials = np.linalg.solve(normal, across)
    return gram - across.T @ potentials, np.diag(gram), constants + ends @ potentials


def dependences(layers: list[tuple[Problem, Floats]], order: Ints) -> list[Dependence]:
    """The statistics that follow from those before them in `order`."""
    problem, (gram, before, constants) = layers[0][0], _gram(layers)
    varies = before > 1e-20 * problem.layout.units**2
    scale = np.where(varies, np.sqrt(np.abs(before)), problem.layout.units)
    gram = gram / np.outer(scale, scale)
    kept: list[int] = []
    found = []
    for k in order:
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
    basis = Basis.of(replace(problem, limit=False))
    # A type of one actor counts as able to have ties within it, as it could at a larger size.
    layers = [(layer, dyads + 1) for layer, dyads in basis.problem.merged_layers]
    for dependence in dependences(layers, np.flatnonzero(problem.free)):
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
