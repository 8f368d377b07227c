"""`solve_linked` fits linked layers as one model, in four steps.

1. It fits each layer without its links, in the limit. That finds any boundary, and gives a start.
2. It holds at 0 each link whose statistic follows from the others, and at −inf each without ties.
3. It solves the joint limit, and corrects that for the network's size.
4. Where the correction is too large to trust, it goes on by MCMC.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Flags, Floats, scaled_inverse
from egoergm.errors import listing
from egoergm.estimation.estimate import Estimate, Status
from egoergm.estimation.solve import solve
from egoergm.expansion import (
    MAX_CORRECTION,
    MIN_ACTORS,
    LinkedState,
    LinkedStatistics,
    degree_grid,
    linked_fixed_point,
    solve_linked_limit,
)
from egoergm.problem import ChainError, LinkedProblem, MethodUsed, Settings

# Degrees up to this are enough to show whether one statistic follows from others.
MAX_DEGREE_TO_COMPARE = 8
# A statistic follows from others if less than this share of its spread is its own.
MIN_OWN_SHARE = 1e-7
# Above this size MCMC takes minutes, and the correction for the size is seldom needed.
MAX_MCMC_SIZE = 20_000
# The correction changes little with the coefficients, so two rounds settle it.
CORRECTION_ROUNDS = 2
# MCMC's first round has this many draws. Each that lands near the targets doubles them.
FIRST_DRAWS = 200
MAX_MCMC_ROUNDS = 30


@dataclass(frozen=True, kw_only=True)
class LinkedEstimate:
    """A joint fit, over the P statistics of its `problem`, which has any boundary's restrictions.

    alone: each layer's estimate without the links. theta, mc_error: (P,).
    is_held: (P,) the links that are held at 0. response: (P, P) of θ to the targets, which is also
    its covariance if those are one network's. by_actor: (K, P). mean_degrees: (L,).
    """

    status: Status
    method: MethodUsed
    problem: LinkedProblem
    alone: list[Estimate]
    theta: Floats
    mc_error: Floats
    is_held: Flags
    response: Floats
    by_actor: Floats
    mean_degrees: Floats
    notes: tuple[str, ...]


class LinkedFailure(NamedTuple):
    status: Status
    reason: str


def _on_the_layers_faces(
    problem: LinkedProblem, alone: list[Estimate]
) -> tuple[LinkedProblem, Floats]:
    """Return the problem in which only what each layer estimated is free, and (P,) a start."""
    layers = []
    starts = []
    for layer, estimate in zip(problem.layers, alone, strict=True):
        start = estimate.working_coefficients[: len(layer.names)]
        is_free = estimate.response[:, : len(start)].any(axis=0)
        on_face = replace(layer, fixed=np.where(is_free, np.nan, start))
        for restriction in estimate.restrictions:
            on_face = on_face.with_offsets(
                "a restriction", restriction.as_offsets(on_face.statistics)
            )
        layers.append(on_face)
        starts += [start, on_face.fixed[len(start) :]]
    is_count = np.array([link.table.min() >= 0 for link in problem.links])
    has_no_ties = np.isnan(problem.link_fixed) & is_count & (problem.link_targets == 0)
    link_fixed = np.where(has_no_ties, -np.inf, problem.link_fixed)
    starts.append(np.where(np.isnan(link_fixed), 0.0, link_fixed))
    return replace(problem, layers=tuple(layers), link_fixed=link_fixed), np.concatenate(starts)


def _actor_terms_by_degrees(
    problem: LinkedProblem, theta: Floats, tops: Floats
) -> tuple[Floats, Floats]:
    """Return (rows, P) the actor terms at each type's allowed degrees, less the type's mean.

    Also (P,) the sum of those means over all the actors, which no network can change.
    """
    statistics = LinkedStatistics(problem)
    cutoffs = np.minimum(np.minimum(statistics.degree_bounds(theta), tops), MAX_DEGREE_TO_COMPARE)
    degrees = degree_grid(cutoffs.astype(int))
    is_allowed = np.isfinite(problem.log_weights(theta, degrees))
    rows = []
    constant = np.zeros(len(theta))
    for types, features in statistics.features(degrees):
        for t in types:
            values = features[is_allowed[t]][:, statistics.feature_of] * statistics.loadings[t]
            constant += problem.counts[t] * values.mean(axis=0)
            # Only the span of the rows matters, and R has the same in fewer.
            rows.append(np.linalg.qr(values - values.mean(axis=0), mode="r"))
    return np.vstack(rows), constant


def _held_links(problem: LinkedProblem, theta: Floats, tops: Floats) -> tuple[Flags, list[str]]:
    """Return (P,) the free links that follow from earlier statistics, and a note on each."""
    values, constant = _actor_terms_by_degrees(problem, theta, tops)
    values = np.asarray(np.linalg.qr(values, mode="r"))
    lengths = np.linalg.norm(values, axis=0)
    is_held = np.zeros(len(theta), dtype=bool)
    notes = []
    first_link = problem.parts[-1].start
    for k in first_link + np.flatnonzero(np.isnan(problem.link_fixed)):
        earlier = np.flatnonzero((problem.free & ~is_held & (lengths > 0))[:k])
        scaled = np.linalg.lstsq(values[:, earlier] / lengths[earlier], values[:, k], rcond=1e-10)[
            0
        ]
        weights = scaled / lengths[earlier]
        if np.linalg.norm(values[:, k] - values[:, earlier] @ weights) > MIN_OWN_SHARE * lengths[k]:
            continue
        is_held[k] = True
        target = problem.targets[k]
        implied = constant[k] + weights @ (problem.targets - constant)[earlier]
        note = (
            f"The coefficient of {problem.names[k]} is held at 0, because its statistic follows "
            "from the others."
        )
        if abs(implied - target) > 1e-6 * max(abs(target), abs(implied), 1):
            share = f", or {abs(implied / target - 1):.1%}" if target else ""
            note += (
                f" The targets contradict each other: the others make it {implied:,.6g}, and its "
                f"own is {target:,.6g}, a difference of {abs(implied - target):,.4g}{share}. The "
                "others are matched."
            )
        notes.append(note)
    return is_held, notes


def _response(information: Floats, free: Flags) -> Floats:
    response = np.zeros_like(information)
    block = np.ix_(free, free)
    response[block] = scaled_inverse((information + information.T)[block] / 2)
    return response


def _corrected(limit: LinkedState, free: Flags, targets: Floats) -> LinkedState | None:
    """The root of μ + ∇L = targets."""
    state: LinkedState | None = limit
    for _ in range(CORRECTION_ROUNDS):
        if state is not None:
            with np.errstate(all="ignore"):
                state = solve_linked_limit(state, free, targets - state.correction_gradient())
    return state


def _by_mcmc(estimate: LinkedEstimate, settings: Settings) -> LinkedEstimate:
    """Take Newton steps on the means of draws, until one within their noise has enough draws."""
    from egoergm.sampling import LinkedChain, LinkedLimit  # This loads numba.

    problem = estimate.problem
    free = problem.free
    theta = estimate.theta.copy()
    known = problem.with_fixed(theta)
    limit = LinkedLimit.at(known, estimate.mean_degrees)
    chain = LinkedChain(known, limit, estimate.mean_degrees, settings.seed)
    targets = problem.targets + (chain.counts - problem.counts) @ estimate.by_actor
    sweeps = int(np.ceil(chain.pilot()[0]))
    count = FIRST_DRAWS
    enough = max(2 / settings.mc_error**2, 20 * free.sum())
    for number in range(1, MAX_MCMC_ROUNDS + 1):
        settings.report(f"MCMC, round {number}")
        draws = chain.draw(count, sweeps)
        if not (draws[:, free].std(axis=0) > 0).all():
            raise ChainError("a statistic never changes in the draws")
        response = _response(np.cov(draws.T), free)
        gaps = np.where(free, targets - draws.mean(axis=0), 0.0)
        squared_length = gaps @ response @ gaps
        theta[free] += (response @ gaps)[free] / max(1.0, squared_length**0.5)
        is_near = squared_length < max(10 * free.sum() / count, 0.01)
        if is_near and count >= enough:
            mc_error = np.sqrt(np.diag(response) * 2 / count)
            return replace(
                estimate, method="mcmc", theta=theta, response=response, mc_error=mc_error
            )
        count = min(2 * count, int(np.ceil(enough))) if is_near else count
        chain.set_coefficients(theta)
        chain.draw(3, sweeps)
    raise ChainError(
        "the draws did not settle on the targets, which may be at or past the edge of what so few "
        "actors can have"
    )


def _status(alone: list[Estimate], has_infinite_links: bool) -> Status:
    statuses = {estimate.status for estimate in alone}
    if "metastable" in statuses:
        return "metastable"
    return "boundary" if "boundary" in statuses or has_infinite_links else "ok"


def _in_the_limit(
    problem: LinkedProblem, start: Floats, mean_degrees: Floats
) -> tuple[LinkedState, Floats] | None:
    """Return the joint limit's root, and the targets that it has on the merged types."""
    merged, _ = problem.merged()
    targets = problem.targets
    if merged is not problem:
        # The layers alone were fitted on all the types, so they show what the merging changes.
        without_links = start.copy()
        without_links[problem.parts[-1]] = 0.0
        alone = linked_fixed_point(merged, without_links, mean_degrees)
        if alone is not None:
            targets[: problem.parts[-1].start] = alone.expected[: problem.parts[-1].start]
    state = linked_fixed_point(merged, start, mean_degrees)
    root = state and solve_linked_limit(state, problem.free, targets)
    return None if root is None else (root, targets)


def solve_linked(
    problem: LinkedProblem, settings: Settings, tops: Floats
) -> LinkedEstimate | LinkedFailure:
    """Fit the problem. `tops` are (L,) the largest degrees that gave the links their levels."""
    in_limit = replace(settings, method="auto", target_covariance=None)
    alone = [solve(replace(layer, is_limit=True), in_limit) for layer in problem.layers]
    notes = []
    for name, estimate in zip(problem.layer_names, alone, strict=True):
        notes += [f"In the layer {name}: {note}" for note in estimate.notes]
        if not estimate.has_coefficients:
            return LinkedFailure(estimate.status, notes[-1])

    was_free = np.isnan(problem.link_fixed)
    problem, start = _on_the_layers_faces(problem, alone)
    if infinite := np.flatnonzero(was_free & np.isinf(problem.link_fixed)).tolist():
        names = listing(problem.names[problem.parts[-1].start + k] for k in infinite)
        notes.append(f"No tie counts in {names}, so that coefficient is -inf.")
    is_held, on_held = _held_links(problem.merged()[0], start, tops)
    problem = problem.with_fixed(np.where(is_held, 0.0, problem.fixed))

    free = problem.free
    mean_degrees = np.array([estimate.mean_degree for estimate in alone])
    estimate_so_far = LinkedEstimate(
        status=_status(alone, bool(infinite)),
        method=settings.nominal_method,
        problem=problem,
        alone=alone,
        theta=start,
        mc_error=np.zeros(len(start)),
        is_held=is_held,
        response=np.zeros((len(start), len(start))),
        by_actor=np.zeros((len(problem.counts), len(start))),
        mean_degrees=mean_degrees,
        notes=(*notes, *on_held),
    )
    if not free.any():
        return estimate_so_far
    found = _in_the_limit(problem, start, mean_degrees)
    if found is None:
        return LinkedFailure(
            "not_converged",
            f"Each of the layers {listing(problem.layer_names)} can be fitted alone, but no sparse "
            "network was found that matches their links too. Check the links' targets against the "
            "degrees, and bound the degrees with bd(maxout=...) where a link is positive.",
        )
    return _at_its_size(estimate_so_far, *found, settings)


def _at_its_size(
    estimate: LinkedEstimate, limit: LinkedState, targets: Floats, settings: Settings
) -> LinkedEstimate | LinkedFailure:
    problem = estimate.problem
    free = problem.free
    response = _response(limit.derivatives.information, free)
    state = limit if problem.is_limit else _corrected(limit, free, targets)
    smallest = min(layer.size for layer in problem.layers)
    correction = np.inf
    if state is not None and (problem.is_limit or smallest >= MIN_ACTORS):
        correction = np.abs(
            (state.theta[free] - limit.theta[free]) / np.sqrt(np.diag(response)[free])
        ).max()
    estimate = replace(
        estimate,
        theta=(state if state and correction < np.inf else limit).theta,
        response=response,
        by_actor=limit.by_actor[problem.merged()[1]],
    )
    is_accurate = correction <= MAX_CORRECTION
    may_sample = settings.method == "auto" and problem.size <= MAX_MCMC_SIZE
    if not problem.is_limit and (settings.method == "mcmc" or (may_sample and not is_accurate)):
        try:
            return _by_mcmc(estimate, settings)
        except (ChainError, np.linalg.LinAlgError) as error:
            return LinkedFailure("not_converged", f"MCMC found no estimate: {error}.")
    if is_accurate:
        return estimate
    note = "The expansion is not to be trusted at this size. The method mcmc would check it."
    return replace(estimate, notes=(*estimate.notes, note))
