"""Fit at the size of the networks to be drawn, or as near to it as is practical."""

from collections.abc import Callable
from contextlib import suppress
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


def fit_near(fitter: Fitter, size: float, method: Method) -> Fit:
    """At this size if the expansion serves or MCMC is cheap, and otherwise at a smaller one."""
    if size <= PRACTICAL_TRIADIC or method == "expansion":
        fit = fitter(size, method)
        if fit.status != "not_converged" or method == "expansion":
            return fit
    else:
        practical = PRACTICAL_TRIADIC
        with suppress(InputError):  # The expansion refuses the model. Other faults come again.
            fit, practical = fitter(size, "expansion"), PRACTICAL
            trusted = fit.generator and not any(note.startswith(UNTRUSTED) for note in fit.notes)
            if (trusted and method == "auto") or fit.status == "infeasible":
                return fit
        fit = fitter(min(size, practical), method)
    if fit.generator is None and (own := fitter(None, method)).generator and own.size < size:
        why = f"at {fit.size:,.0f} it ended {fit.status}"
        fit = own
    else:
        why = "it takes too long at that size"
    if fit.generator and fit.size < size * (1 - 1e-9):
        warn(
            f"The model was fitted at {fit.size:,.0f} actors and not at {size:,.0f}, because it "
            f"needs MCMC and {why}. Look at the check of the statistics."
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
