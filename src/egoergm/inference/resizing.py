"""Fit at the size of the networks to be drawn, or as near to it as is practical."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from egoergm.errors import InputError, warn
from egoergm.estimation.problem import Method
from egoergm.estimation.solve import UNTRUSTED
from egoergm.inference.fitting import Options, fit_compiled, warned
from egoergm.inference.result import Fit
from egoergm.kinds import expect
from egoergm.model.compile import by_type
from egoergm.model.people import People

# MCMC takes seconds at these sizes, and its time grows with the size.
PRACTICAL, PRACTICAL_TRIADIC = 10_000, 4_000

# Fits at a size, or at its own if given None.
Fitter = Callable[[float | None, Method], Fit]


def _as_large_as_practical(fitter: Fitter, size: float, method: Method) -> Fit:
    if size <= PRACTICAL_TRIADIC or method == "expansion":
        return fitter(size, method)
    try:
        fit = fitter(size, "expansion")
    except InputError:  # The expansion refuses the model. Any other fault comes again.
        return fitter(PRACTICAL_TRIADIC, method)
    trusted = fit.generator and not any(note.startswith(UNTRUSTED) for note in fit.notes)
    settled = (trusted and method == "auto") or fit.status == "infeasible"
    return fit if settled else fitter(min(size, PRACTICAL), method)


def fit_near(fitter: Fitter, size: float, method: Method) -> Fit:
    """At this size if the expansion serves or MCMC is cheap. Without an estimate, at its own."""
    why = "it needs MCMC, which takes too long at that size"
    try:
        fit = _as_large_as_practical(fitter, size, method)
    except InputError:  # Among a handful of actors, terms can be collinear.
        fit, why = fitter(None, method), "its terms cannot be told apart at that size"
    else:
        if fit.generator is None and (own := fitter(None, method)).generator:
            fit, why = own, f"the fit at {fit.size:,.0f} ended {fit.status}"
    if fit.generator and abs(fit.size - size) > 0.5:
        warn(
            f"The model was fitted at {fit.size:,.0f} actors and not at {size:,.0f}, because "
            f"{why}. Look at the check of the statistics."
        )
    return fit


def refitted(fit: Fit, size: float | None, seed: int) -> Fit:
    """A fit of the same targets and composition, near this size."""
    expect("fit", fit, Fit, "a Fit")
    generator = fit.require_estimate()
    specification, composition = generator.specification, generator.composition
    people = People(
        [composition.kinds], specification.columns, composition.shares, composition.levels
    )
    model, types = by_type(specification.build(people)[0], people.rows[0])
    targets, divisors = fit.targets_at(fit.size)
    totals = np.pad(np.nan_to_num(targets * divisors), (0, len(model.names) - len(targets)))
    counts = np.bincount(types, composition.shares) * fit.size
    compiled = model, counts, totals, replace(composition, types=types)

    def fitter(size: float | None, method: Method) -> Fit:
        options = Options(size, method, seed=seed, refuse_collinear=False)
        return fit_compiled(compiled, specification, options)

    return warned(replace(fit_near(fitter, size or fit.size, "auto"), synthetic=fit.synthetic))
