"""`gof` sets what the survey observed beside what the fitted model expects.

It adds terms to the model that have no effect, its monitors: the degrees, the mixing by each
attribute, and the stars that give the variance of degree. The survey gives their observed values.
Their expected ones come from the expansion where that gave the fit, and otherwise from draws.
"""

import numpy as np
import pandas as pd

from egoergm.arrays import Floats, Ints
from egoergm.errors import InputError
from egoergm.expansion import FixedPoint, correction_gradient, exact_statistics, fixed_point
from egoergm.fitted.distribution import FittedDistribution
from egoergm.fitted.fit import Fit
from egoergm.inference.options import checked_seed
from egoergm.io.tables.cells import key, sort_levels
from egoergm.model import terms
from egoergm.model.arguments import Attribute
from egoergm.model.attributes import EgoFactor, Factor
from egoergm.model.choosing import ALL
from egoergm.model.compile import compile_survey
from egoergm.model.formula import Call
from egoergm.model.statistics import Pairwise
from egoergm.problem import Problem, Settings, explaining_chain_errors
from egoergm.progress import progress
from egoergm.survey.survey import Survey
from egoergm.syntax.constants import Vector

# The row of the variance of degree.
DEGREE_VARIANCE = "variance.degree"
# Larger degrees than this share one row, so that a dense diary's table can still be read.
MAX_DEGREE_ROWS = 200
# An attribute with more levels than this has too many cells of mixing to show.
MAX_LEVELS_FOR_MIXING = 8
# The mean of this many draws has a Monte Carlo error of 0.025 standard deviations.
DRAW_COUNT = 1600
DRAWS_PER_REPORT = 50
# The expansion serves where it gives back the targets within this many standard deviations, which
# is less than the draws' error.
MAX_TARGET_GAP = 0.02
# With hidden activities the fit is corrected only to first order, and so is the check.
MAX_TARGET_GAP_WITH_HIDDEN_ACTIVITIES = 0.5
# A large survey shows even a trivial miss in the variance of degree. One below this share is not
# worth a warning.
MIN_RELATIVE_MISS_TO_WARN = 0.05


def _degree_monitors(distribution: FittedDistribution, survey: Survey | None) -> list[Call]:
    """Every degree up to the largest that was reported, and all larger ones together."""
    largest = 3 * distribution.mean_degree + 4 if survey is None else survey.degrees.max()
    top = min(max(round(largest), 3), MAX_DEGREE_ROWS)
    return [
        Call("degree", terms.degree, {"d": list(range(top + 1))}),
        Call("degrange", terms.degrange, {"from_": [top + 1]}),
    ]


def _mixing_monitors(distribution: FittedDistribution, survey: Survey | None) -> list[Call]:
    """The mixing by each of the model's attributes that has few levels and is known for alters."""
    composition = distribution.composition
    names = distribution.specification.attributes(Factor, EgoFactor)
    calls = []
    for name in names if survey is None else survey.shared_attributes(names):
        levels = {key(text): text for text in composition.profiles.levels(name).names}
        if survey is not None:
            of_alters = map(key, survey.alter_table.levels(name).names)
            if levels.keys().isdisjoint(of_alters):
                continue
        if 1 < len(levels) <= MAX_LEVELS_FOR_MIXING:
            in_order = sort_levels(levels.values(), composition.levels.get(name, ()))
            arguments = {
                "attr": Attribute(Factor, (name,)),
                "levels": Vector(tuple(in_order)),
                "levels2": ALL,
            }
            calls.append(Call("nodemix", terms.nodemix, arguments))
    return calls


def _degree_variance(stars: Floats) -> float:
    """The variance of degree, from the one-stars and two-stars per actor."""
    return float(2 * stars[1] + stars[0] * (1 - stars[0]))


def on_degree_variance(table: pd.DataFrame) -> str:
    """A sentence if the model misses the survey's variance of degree, and else nothing."""
    if DEGREE_VARIANCE not in table.index:
        return ""
    observed, expected, error = table.loc[DEGREE_VARIANCE].iloc[:3]
    if not abs(observed - expected) > max(2 * error, MIN_RELATIVE_MISS_TO_WARN * observed):
        return ""
    remedy = "The term dispersion" if observed > expected else "Degree terms or a bound"
    return (
        f"The model misses the spread of degrees: their variance is {observed:.3g} in the survey "
        f"and {expected:.3g} in the model. {remedy} can fit it."
    )


def _by_expansion(problem: Problem, root: FixedPoint, targets: Floats) -> Floats | None:
    """(p,) μ + ∇L, if that gives back the fit's targets, which are NaN where none was matched."""
    information = root.derivatives.information
    expected = root.state.expected
    if not problem.is_limit:
        expected = expected + correction_gradient(root.state, root.derivatives.rates_by_weight)
    deviations = np.sqrt(np.abs(np.diag(information)))[: len(targets)]
    gaps = targets - expected[: len(targets)]
    if not problem.has_hidden_activities:
        return None if (np.abs(gaps) > MAX_TARGET_GAP * deviations + 1e-6).any() else expected
    if (np.abs(gaps) > MAX_TARGET_GAP_WITH_HIDDEN_ACTIVITIES * deviations + 1e-6).any():
        return None
    # Move every statistic by its regression on the gaps, which closes those.
    matched = np.flatnonzero(np.isfinite(gaps) & (deviations > 1e-6))
    covariances = information[:, matched] / deviations[matched]
    correlations = covariances[matched] / deviations[matched, None]
    scaled_gaps = gaps[matched] / deviations[matched]
    return expected + covariances @ np.linalg.lstsq(correlations, scaled_gaps)[0]


def draw_statistics(problem: Problem, mean_degree: float, seed: int) -> tuple[Floats, Ints]:
    """Return (draws, p) the statistics of one chain's networks, and (K,) its whole actors."""
    from egoergm.sampling import LongChain, NetworkApproximation  # This loads numba.

    with explaining_chain_errors(), progress("Checking the fit") as report:
        approximation = NetworkApproximation.at(problem, problem.fixed, mean_degree)
        chain = LongChain(problem, approximation, Settings(seed=checked_seed(seed), report=report))
        draws = []
        for done in range(0, DRAW_COUNT, DRAWS_PER_REPORT):
            report("drawing", done / DRAW_COUNT)
            draws.append(chain.statistics(DRAWS_PER_REPORT))
    return np.concatenate(draws), chain.counts


def _by_draws(problem: Problem, root: FixedPoint | None, mean_degree: float, seed: int) -> Floats:
    draws, counts = draw_statistics(problem, mean_degree, seed)
    expected = draws.mean(axis=0)
    if root:  # Undo the rounding to whole actors.
        expected -= (counts - problem.counts) @ root.by_actor[problem.block_of_type]
    return expected


def expected_statistics(fit: Fit, problem: Problem, seed: int) -> Floats:
    """(p,) by the expansion where that gave the fit, or else exactly, or as the mean of draws."""
    if problem.has_many_groups and problem.is_limit:
        raise InputError("With so many groups, a fit can be checked only at a finite size.")
    merged = problem.merged
    mean_degree = max(fit.require_estimate().mean_degree, 1e-3)
    root = None
    if not problem.is_triadic and not problem.has_many_groups:
        root = fixed_point(merged, problem.fixed, mean_degree)
    if root and fit.method == "expansion":
        targets = np.where(fit.unmatched, np.nan, fit.targets * fit.divisors_at(fit.size))
        if (expected := _by_expansion(merged, root, targets)) is not None:
            return expected
        if problem.is_limit:
            return root.state.expected
    if (exact := exact_statistics(problem)) is not None:
        return exact
    return _by_draws(problem, root, mean_degree, seed)


def _observed(
    fit: Fit, monitors: list[Call], divisors: Floats
) -> tuple[pd.DataFrame, tuple[float, float]]:
    """Return the columns observed and std_error, and the same two for the variance of degree."""
    if fit.survey is None:
        padding = (0, len(divisors) - len(fit.targets))
        observed = np.pad(fit.targets.to_numpy(), padding, constant_values=np.nan)
        return pd.DataFrame({"observed": observed, "std_error": np.nan}), (np.nan, np.nan)
    sample = compile_survey(fit.survey, fit.require_estimate().specification, monitors).sample
    observed = sample.scaled(fit.size).targets / divisors
    errors = fit.size * sample.design.std_errors(sample.influences) / divisors
    stars = observed[-2:] / fit.size
    variance_by_stars = np.array([[1 - 2 * stars[0]], [2]])
    variance_error = sample.design.std_errors(sample.contributions[:, -2:] @ variance_by_stars)[0]
    columns = pd.DataFrame({"observed": observed, "std_error": errors})
    return columns, (_degree_variance(stars), variance_error)


def monitors_for(fit: Fit) -> list[Call]:
    """The terms that `gof` adds to a model. The stars come last."""
    distribution = fit.require_estimate()
    return [
        *_degree_monitors(distribution, fit.survey),
        *_mixing_monitors(distribution, fit.survey),
        Call("kstar", terms.kstar, {"k": [1, 2]}),
    ]


def gof_of_one(fit: Fit, seed: int) -> pd.DataFrame:
    """The table of `gof`, for a model that is not linked with others."""
    distribution = fit.require_estimate()
    composition = distribution.composition.in_order()
    monitors = monitors_for(fit)
    problem, _ = distribution.on_actors(
        composition.profiles, composition.shares * fit.size, monitors=monitors, is_limit=fit.limit
    )
    return gof_table(fit, monitors, problem, expected_statistics(fit, problem, seed))


def gof_table(fit: Fit, monitors: list[Call], problem: Problem, expected: Floats) -> pd.DataFrame:
    """The table, given the fit's problem with its monitors, and its expected statistics."""
    distribution = fit.require_estimate()
    # The statistics are the formula's, its constraints', and then the monitors, with the stars
    # last.
    statistics = list(problem.statistics)[: problem.edges_position]
    term_count = len(fit.targets)
    first_monitor = len(distribution.working_coefficients)
    divisors = np.ones(len(statistics))
    divisors[:term_count] = fit.divisors_at(fit.size)

    table, (observed_variance, variance_error) = _observed(fit, monitors, divisors)
    expected = expected[: len(statistics)] / divisors
    is_count = np.array([item.bounds()[0] >= 0 for item in statistics])
    expected = np.where(is_count & (expected < 1e-9), 0.0, expected)
    monitor_groups = ["mixing" if isinstance(item, Pairwise) else "degree" for item in statistics]
    groups = ["model"] * term_count + monitor_groups[term_count:]
    table.insert(1, "expected", expected)
    table["group"] = np.array(groups, dtype=object)
    table.index = pd.Index(problem.names[: len(statistics)], name="statistic")

    table = pd.concat([table.iloc[:term_count], table.iloc[first_monitor:-2]])
    table = table[~table.index.duplicated()]
    expected_variance = _degree_variance(expected[-2:] / fit.size)
    table.loc[DEGREE_VARIANCE] = [observed_variance, expected_variance, variance_error, "spread"]
    return table
