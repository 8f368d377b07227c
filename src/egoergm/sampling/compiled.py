"""These functions turn a model into the flat arrays that the compiled kernels take."""

import math
from typing import NamedTuple

import numpy as np

from egoergm import limits
from egoergm.arrays import Floats, Ints
from egoergm.model.statistics import Activity, Overlap, Tie, factors_of
from egoergm.problem import FORBIDDEN, ChainError, StatisticsByType
from egoergm.sampling import kernels

# Each tie short of the least allowed degree takes this from the log weight. A chain then reaches
# the allowed degrees at once, and never leaves them.
PENALTY_PER_MISSING_TIE = 40


def _as_tie(factor: Activity | Tie | Overlap) -> Tie:
    """The factor in the arrays of a `Tie`, with its form marked in place of the power."""
    if isinstance(factor, Overlap):
        form = kernels.ANY_OVERLAP_FORM if factor.binary else kernels.OVERLAP_FORM
        return Tie.gap(np.zeros(len(factor.venues)), form)
    if isinstance(factor, Activity):
        return Tie.gap(factor.values, kernels.ACTIVITY_FORM)
    return factor


def compiled_statistics(statistics: StatisticsByType, types: Ints) -> kernels.CompiledStatistics:
    """The statistics for actors of these (n,) types."""
    products = [factors_of(item) for item in statistics.pairwise_statistics.items]
    factors = [factor for product in products for factor in product]
    ties = list(map(_as_tie, factors))

    table_starts = np.cumsum([0] + [tie.level.size for tie in ties])
    tables = np.zeros((2, table_starts[-1]))
    for tie, start, stop in zip(ties, table_starts, table_starts[1:], strict=False):
        tables[0, start:stop] = tie.level.ravel()
        tables[1, start:stop] = tie.apart.ravel()
    spans = np.column_stack([table_starts[:-1], [len(tie.level) for tie in ties]]).astype(np.int64)

    venues = np.zeros((statistics.type_count, 0), dtype=np.int32)
    for at, factor in enumerate(factors):
        if isinstance(factor, Overlap):
            spans[at] = (venues.shape[1], factor.venues.shape[1])
            venues = np.hstack([venues, factor.venues])

    shape = (len(ties), statistics.type_count)
    return kernels.CompiledStatistics(
        factor_starts=np.cumsum([0, *map(len, products)]),
        types=types.astype(np.int32),
        classes=np.reshape([tie.classes for tie in ties], shape).T.astype(np.int32, order="C"),
        values=np.reshape([tie.values for tie in ties], shape).T.astype(np.float64, order="C"),
        tables=tables,
        spans=spans,
        powers=np.array([tie.power for tie in ties], dtype=np.float64),
        venues=np.ascontiguousarray(venues),
        loadings=statistics.loadings,
        degree_tables=statistics.degree_tables,
        triadic_tables=statistics.triadic_tables,
    )


def log_degree_table(statistics: StatisticsByType, theta: Floats, size: int) -> Floats:
    """(degree classes, D) log φ(d), less the `degree_slope` that counts with the activities."""
    first_types = statistics.degree_classes.first
    degrees = np.arange(min(size, limits.DEGREE + 1))
    slope = statistics.degree_slope(theta)[first_types, None]
    return statistics.log_degree_weights(theta, degrees, first_types) - slope * degrees


def triadic_log_weights(statistics: StatisticsByType, theta: Floats) -> Floats:
    """(D,) Σ θ w(k) by the number of shared partners, or empty where no triadic term acts."""
    # One tie changes several ties' shared partners, and the sum must still be a float.
    coefficients = theta[statistics.triadic].clip(FORBIDDEN / 3)
    return coefficients @ statistics.triadic_tables if coefficients.any() else np.zeros(0)


def degree_ratios(log_weights: Floats) -> Floats:
    """(classes, D) φ(d + 1) / φ(d) at the allowed degrees, and 0 where the next is forbidden."""
    allowed = np.isfinite(log_weights)
    steps = np.diff(np.where(allowed, log_weights, 0.0))
    ratios = np.zeros_like(log_weights)
    ratios[:, :-1] = np.exp(steps.clip(-100, 100)) * allowed[:, 1:]
    return ratios


def _rows_with_gaps(log_weights: Floats) -> Ints:
    """Those whose allowed degrees are not all of 0 to some bound. They are few, among any many."""
    allowed = np.isfinite(log_weights)
    return np.flatnonzero(~allowed[:, 0] | (allowed[:, 1:] > allowed[:, :-1]).any(axis=1))


def softened_degree_odds(log_weights: Floats, size: float) -> Floats:
    """(classes, D) φ(d + 1) / φ(d), from log φ, which is −inf at forbidden degrees.

    A chain must be able to start below the allowed degrees and to cross gaps between them, so there
    a forbidden degree is only unlikely. Draws that have one are passed over.
    """
    odds = degree_ratios(log_weights)
    for at in _rows_with_gaps(log_weights):
        logs = log_weights[at]
        allowed = np.flatnonzero(np.isfinite(logs))
        if not len(allowed):
            raise ChainError("some actors may have no degree at all")
        degrees = np.arange(allowed[-1] + 1)
        softened = np.interp(degrees, allowed, logs[allowed])
        softened -= PENALTY_PER_MISSING_TIE * np.maximum(allowed[0] - degrees, 0)
        # With this penalty, most draws have nobody in a gap.
        is_in_gap = np.isinf(logs[degrees]) & (degrees > allowed[0])
        softened -= (math.log(size) + 2) * is_in_gap
        odds[at, : allowed[-1]] = np.exp(np.diff(softened).clip(-100, 100))
    return odds


def gap_widths(log_weights: Floats) -> Ints:
    """`CompiledOdds.gap_widths`, from the (classes, D) log φ."""
    widths = np.zeros((*log_weights.shape, 2), dtype=np.int32)
    for at in _rows_with_gaps(log_weights):
        allowed = np.flatnonzero(np.isfinite(log_weights[at]))
        steps = np.diff(allowed)
        gaps = np.where(steps > 1, steps, 0)
        widths[at, allowed[1:], 0] = gaps
        widths[at, allowed[:-1], 1] = gaps
    return widths if widths.any() else widths[:0]


class AliasTables(NamedTuple):
    """The tables of `kernels.fill_alias_tables`, and the mean weight of each item's run."""

    keep: Floats
    alias: Ints
    run_means: Floats


def alias_tables(weights: Floats, starts: Ints) -> AliasTables:
    """The tables for the runs of weights that begin at `starts`, whose last entry is their end."""
    widths = np.diff(starts)
    run_means = np.repeat(np.add.reduceat(weights, starts[:-1]) / widths, widths)
    keep = np.empty(len(weights), dtype=np.float32)
    alias = np.empty(len(weights), dtype=np.int32)
    stack = np.empty(widths.max(), dtype=np.int64)
    kernels.fill_alias_tables(weights / run_means, starts, keep, alias, stack)
    return AliasTables(keep, alias, run_means)
