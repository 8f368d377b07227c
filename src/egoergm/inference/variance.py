"""Fit a weighted sample, and give the covariance of its coefficients."""

from dataclasses import replace
from functools import partial
from typing import Literal

from egoergm.arrays import Floats, Ints
from egoergm.estimation.problem import Estimate, Problem, Settings
from egoergm.estimation.solve import solve
from egoergm.model.sample import Sample

Variance = Literal["full", "statnet"]
LEFT_OUT = (
    "The standard errors leave out the uncertainty in the population's composition, because the "
    "large-network limit does not hold for this fit. They are those of variance: statnet."
)
ROUGH = (
    "The composition's part in the standard errors comes from the large-network limit, which holds "
    "only roughly at this size."
)


def target_covariance(
    sample: Sample, size: float, variance: Variance, by_actor: Floats | None, basis: Floats
) -> Floats:
    """(p, p) the design covariance of the targets, in the solver's basis.

    An ego who is drawn moves both the targets and, by being one more actor of its type, their
    expectation. `full` counts only the difference.
    """
    count = len(sample.model.names)

    def influence(egos: Ints) -> Floats:
        parts = sample.influences[egos] @ basis[:count, :count].T
        if variance == "full" and by_actor is not None:
            parts -= by_actor[sample.types[egos], :count]
        return parts

    return size**2 * sample.design.covariance(influence)


def sandwich(sample: Sample, size: float, variance: Variance, estimate: Estimate) -> Floats:
    """(p, p) H⁻¹ V H⁻¹."""
    middle = target_covariance(sample, size, variance, estimate.by_actor, estimate.basis)
    response = estimate.response[: len(middle), : len(middle)]
    return response @ middle @ response.T


def fit_sample(
    sample: Sample, size: float, limit: bool, variance: Variance, settings: Settings
) -> tuple[Estimate, Floats]:
    """The estimate at this size, or in the limit, and its covariance."""
    problem = Problem.of(sample.model, *sample.scaled(size), limit)
    covariance = partial(target_covariance, sample, size, variance)
    estimate = solve(problem, replace(settings, target_covariance=covariance))
    several_types = problem.layout.types > 1 and estimate.response.any()
    note = LEFT_OUT if estimate.by_actor is None else ROUGH if estimate.rough_by_actor else None
    if variance == "full" and estimate.usable and several_types and note:
        estimate = replace(estimate, notes=(*estimate.notes, note))
    return estimate, sandwich(sample, size, variance, estimate)
