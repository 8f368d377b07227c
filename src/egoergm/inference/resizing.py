"""Networks are best drawn from a fit at their own size, or as near to it as is practical.

The offset makes coefficients hold at any size only up to terms of order 1/n. The expansion fits any
size at the same cost, but MCMC's time grows with the size, so there a smaller one stands in.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from egoergm.argument_checks import expect
from egoergm.errors import InputError, warn
from egoergm.fitted.fit import Fit
from egoergm.inference.fitting import fit_compiled, fit_survey, warning_of_notes
from egoergm.inference.options import FitOptions
from egoergm.model.compile import CompiledPopulation, by_type
from egoergm.problem import Method

# MCMC takes seconds at this size. The second is for triadic terms, which mix more slowly.
MAX_MCMC_SIZE = 10_000
MAX_TRIADIC_MCMC_SIZE = 4_000

# Fits by a method at a size, or at the data's own if given None.
Fitter = Callable[[float | None, Method], Fit]


def _as_large_as_practical(fitter: Fitter, size: float, method: Method) -> Fit:
    if size <= MAX_TRIADIC_MCMC_SIZE or method == "expansion":
        return fitter(size, method)
    try:
        fit = fitter(size, "expansion")
    except InputError:  # The expansion refuses the model. Any other fault comes again.
        return fitter(MAX_TRIADIC_MCMC_SIZE, method)
    expansion_serves = method == "auto" and fit.distribution is not None and fit.trusted
    if expansion_serves or fit.status == "infeasible":
        return fit
    return fitter(min(size, MAX_MCMC_SIZE), method)


def fit_near(fitter: Fitter, size: float, method: Method) -> Fit:
    """Fit at this size where that is cheap. If that gives no estimate, fit at the data's own."""
    reason = "it needs MCMC, which takes too long at that size"
    try:
        fit = _as_large_as_practical(fitter, size, method)
    except InputError:  # Among a handful of actors, terms can be collinear.
        fit = fitter(None, method)
        reason = "its terms cannot be told apart at that size"
    else:
        if fit.distribution is None and (at_own_size := fitter(None, method)).distribution:
            reason = f"the fit at {fit.size:,.0f} ended {fit.status}"
            fit = at_own_size
    if fit.distribution and abs(fit.size - size) > 0.5:
        warn(
            f"The model was fitted at {fit.size:,.0f} actors and not at {size:,.0f}, because "
            f"{reason}. Look at the check of the statistics."
        )
    return fit


def _as_population(fit: Fit) -> CompiledPopulation:
    """The fit's own composition and targets."""
    distribution = fit.require_estimate()
    profiles = distribution.profiles()
    by_profile = distribution.specification.build(profiles).model
    model, types = by_type(by_profile, profiles.of_rows[0])
    totals = np.nan_to_num(fit.targets * fit.divisors_at(fit.size))
    return CompiledPopulation(
        model=model,
        counts=np.bincount(types, distribution.composition.shares) * fit.size,
        targets=np.pad(totals, (0, len(model.names) - len(totals))),
        composition=replace(distribution.composition, types=types),
    )


def fitted_again(fit: Fit, size: float) -> Fit:
    """A fit of the same survey or, without one, of the same targets, at exactly this size."""
    specification = fit.require_estimate().specification
    options = FitOptions(size=size, refuse_collinear=False)
    if fit.survey is not None:
        return fit_survey(fit.survey, specification, options)
    return fit_compiled(_as_population(fit), specification, options)


def without_size_offset(fit: Fit) -> Fit:
    """The fit as if it had been stated with `offset: none`. It must be fitted again."""
    distribution = fit.require_estimate()
    specification = replace(distribution.specification, offset="none")
    return replace(fit, distribution=replace(distribution, specification=specification))


def refitted(fit: Fit, size: float | None, seed: int) -> Fit:
    """A fit of the same targets and composition, near this size."""
    expect("fit", fit, Fit, "a Fit")
    specification = fit.require_estimate().specification
    population = _as_population(fit)

    def fitter(size: float | None, method: Method) -> Fit:
        options = FitOptions(size=size, method=method, seed=seed, refuse_collinear=False)
        return fit_compiled(population, specification, options)

    resized = fit_near(fitter, size or fit.size, "auto")
    return warning_of_notes(
        replace(resized, synthetic=fit.synthetic, survey=fit.survey, population=fit.population)
    )
