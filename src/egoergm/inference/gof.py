"""Set what was observed beside what the fitted model expects."""

import numpy as np
import pandas as pd

from egoergm.arrays import Floats
from egoergm.errors import InputError, warn
from egoergm.estimation.expansion import (
    Root,
    composition_slopes,
    correction_gradient,
    exact_statistics,
    fixed_point,
)
from egoergm.estimation.problem import Problem, Settings
from egoergm.inference.fitting import check_seed
from egoergm.inference.generator import Generator
from egoergm.inference.result import Fit
from egoergm.kinds import checked, expect
from egoergm.model import terms
from egoergm.model.arguments import Attribute
from egoergm.model.attributes import Factor, Groups
from egoergm.model.choosing import ALL
from egoergm.model.compile import compile_survey
from egoergm.model.formula import Call
from egoergm.progress import progress
from egoergm.survey.cells import key, sort_levels
from egoergm.survey.survey import Survey
from egoergm.syntax.constants import Vector

MOST_DEGREES, MOST_LEVELS = 200, 8
DRAWS = 1600
# The expansion serves where it gives back the targets within this many standard deviations.
FAITHFUL = 0.02
# With hidden activities the fit is corrected to first order, and so is the check.
FIRST_ORDER = 0.5
SPREAD = "variance.degree"
# A model misses the variance of degree where it is off by two standard errors, and by this share.
MISSED = 0.05


def _monitors(generator: Generator, survey: Survey | None) -> list[Call]:
    """Every degree up to the largest reported, the mixing of each attribute with few levels, and
    last the one-stars and two-stars."""
    top = round(3 * generator.mean_degree + 4) if survey is None else round(survey.degrees.max())
    top = min(max(top, 3), MOST_DEGREES)
    calls = [
        Call("degree", terms.degree, {"d": list(range(top + 1))}),
        Call("degrange", terms.degrange, {"from_": [top + 1]}),
    ]
    names = generator.specification.attributes(Factor, Groups)
    for name in names if survey is None else survey.shared_attributes(names):
        levels = {key(text): text for text in generator.composition.kinds.levels(name)[1]}
        comparable = survey is None or not levels.keys().isdisjoint(
            map(key, survey.alter_table.levels(name)[1])
        )
        if comparable and 1 < len(levels) <= MOST_LEVELS:
            order = generator.composition.levels.get(name, ())
            chosen = Vector(tuple(sort_levels(levels.values(), order)))
            arguments = {"attr": Attribute(Factor, (name,)), "levels": chosen, "levels2": ALL}
            calls.append(Call("nodemix", terms.nodemix, arguments))
    return [*calls, Call("kstar", terms.kstar, {"k": [1, 2]})]


def _variance(stars: Floats) -> float:
    """Of degree, from the one-stars and two-stars per actor."""
    return float(2 * stars[1] + stars[0] * (1 - stars[0]))


def on_spread(table: pd.DataFrame) -> str:
    """A sentence if the model misses the survey's variance of degree, and else nothing."""
    if SPREAD not in table.index:
        return ""
    observed, expected, error = table.loc[SPREAD].iloc[:3]
    if not abs(observed - expected) > max(2 * error, MISSED * observed):
        return ""
    remedy = "The term dispersion" if observed > expected else "Degree terms or a bound"
    return (
        f"The model misses the spread of degrees: their variance is {observed:.3g} in the survey "
        f"and {expected:.3g} in the model. {remedy} can fit it."
    )


def _by_expansion(problem: Problem, root: Root, targets: Floats) -> Floats | None:
    expected = root.state.expected
    if not problem.limit:
        expected = expected + correction_gradient(root.state, root.slopes.rates)
    spread = np.sqrt(np.abs(np.diag(root.slopes.information)))[: len(targets)]
    gaps = targets - expected[: len(targets)]
    if (np.abs(gaps) > (FIRST_ORDER if problem.dispersed else FAITHFUL) * spread + 1e-6).any():
        return None
    if problem.dispersed:
        known = np.flatnonzero(np.isfinite(gaps) & (spread > 1e-6))
        slopes = root.slopes.information[:, known] / spread[known]
        scaled = slopes[known] / spread[known, None]
        expected = expected + slopes @ np.linalg.lstsq(scaled, (gaps / spread.clip(1e-6))[known])[0]
    return expected


def expected_statistics(fit: Fit, problem: Problem, seed: int) -> Floats:
    """(p,) by the expansion where that gave the fit, or else exactly, or as the mean of draws."""
    if problem.grouped and problem.limit:
        raise InputError("With so many groups, a fit can be checked only at a finite size.")
    merged, blocks = problem.merged, problem.blocks
    mean_degree = max(fit.require_estimate().mean_degree, 1e-3)
    root = (
        None
        if problem.triadic or problem.grouped
        else fixed_point(merged, problem.fixed, mean_degree)
    )
    if root and fit.method == "expansion":
        targets, divisors = fit.targets_at(fit.size)
        expected = _by_expansion(merged, root, np.where(fit.unmatched, np.nan, targets * divisors))
        if expected is not None or problem.limit:
            return root.state.expected if expected is None else expected
    if (exact := exact_statistics(problem)) is not None:
        return exact

    from egoergm.estimation.sampling import Draws, Guide
    from egoergm.inference.simulation import drawing

    with drawing(), progress("Checking the fit") as report:
        guide = Guide.at(problem, problem.fixed, mean_degree)
        draws = Draws(problem, guide, Settings(seed=check_seed(seed), report=report))
        batches = []
        for done in range(0, DRAWS, 50):
            report("drawing", done / DRAWS)
            batches.append(draws.statistics(50))
    expected = np.concatenate(batches).mean(axis=0)
    if root:  # Undo the rounding to whole actors.
        by_actor = composition_slopes(root.state, root.slopes.rates)[blocks]
        expected -= (draws.counts - problem.counts) @ by_actor
    return expected


@checked
def gof(fit: Fit, seed: int = 1) -> pd.DataFrame:
    """The model's terms, the degrees and mixing, observed and expected at the fit's size.

    The columns are observed, expected, std_error (of the observed value) and group. A fit without a
    survey has observed values for its terms alone. The row `variance.degree` is the variance of
    degree, and there is a warning where the model misses it.
    """
    expect("fit", fit, Fit, "a Fit")
    generator, survey = fit.require_estimate(), fit.survey
    composition, monitors = generator.composition.in_order(), _monitors(generator, survey)
    problem, _ = generator.problem(
        composition.kinds, composition.shares * fit.size, monitors, fit.limit
    )
    count, reported = problem.edges, len(fit.targets)
    names = np.array(problem.names[:count])
    divisors = np.where(names == "meandeg", fit.size, 1.0)
    observed = np.pad(fit.targets.to_numpy(), (0, count - reported), constant_values=np.nan)
    errors, spread = np.full(count, np.nan), np.full(2, np.nan)
    if survey is not None:
        sample = compile_survey(survey, generator.specification, monitors)[0]
        observed = sample.scaled(fit.size)[1] / divisors
        errors = fit.size * sample.design.std_errors(sample.influences) / divisors
        stars = observed[-2:] / fit.size
        influence = sample.contributions[:, -2:] @ np.array([[1 - 2 * stars[0]], [2]])
        spread[:] = _variance(stars), sample.design.std_errors(influence)[0]
    expected = expected_statistics(fit, problem, seed)[:count] / divisors
    counting = np.array([item.bounds()[0] >= 0 for item in problem.layout.statistics[:count]])
    expected = np.where(counting & (expected < 1e-9), 0.0, expected)

    groups = np.where(np.char.startswith(names, "mix."), "mixing", "degree").astype(object)
    groups[:reported] = "model"
    columns = {"observed": observed, "expected": expected, "std_error": errors, "group": groups}
    table = pd.DataFrame(columns, pd.Index(names, name="statistic"))
    table = pd.concat([table.iloc[:reported], table.iloc[len(generator.working) : -2]])
    table = table[~table.index.duplicated()]
    table.loc[SPREAD] = [spread[0], _variance(expected[-2:] / fit.size), spread[1], "spread"]
    if missed := on_spread(table):
        warn(missed)
    return table
