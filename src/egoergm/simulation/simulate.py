"""`simulate` draws networks from a fit, at any size and composition.

It chooses the actors, sets the fitted distribution up for them, and hands that to the sampler. The
networks' mean statistics are then set beside the targets, so that a miss is never silent.
"""

from collections.abc import Iterator
from dataclasses import replace
from numbers import Integral

import numpy as np
import pandas as pd

from egoergm import limits
from egoergm.argument_checks import checked, expect
from egoergm.arrays import Floats
from egoergm.errors import InputError, listing, warn
from egoergm.fitted.fit import Fit
from egoergm.inference.options import FitOptions, checked_seed
from egoergm.inference.resizing import refitted
from egoergm.io.tables.table import Table
from egoergm.problem import Problem, explaining_chain_errors
from egoergm.progress import progress
from egoergm.sampling import NetworkSampler, check_actor_count, sorted_ties
from egoergm.simulation.actors import (
    HIDDEN_ACTIVITY,
    as_counted_table,
    as_given,
    given_activities,
    of_fitted_composition,
    requested_size,
)
from egoergm.simulation.network import Network

# A mean misses its target by more than chance past this many of its standard errors, which even a
# model of many terms seldom reaches by luck.
MAX_STANDARD_ERRORS_BY_CHANCE = 4.0
# The rounding to whole actors may add this many of one network's standard deviations.
MAX_DEVIATIONS_BY_ROUNDING = 0.25
# Given actors have the fitted composition if each attribute's mean and standard deviation are
# within this many standard deviations of the fit's. The targets then still hold for them.
COMPOSITION_TOLERANCE = 0.002
# Two sizes count as the same within this share, which moves no statistic visibly.
SIZE_TOLERANCE = 0.01


class Networks(list[Network]):
    """The list of networks that `simulate` returns, with their check.

    Attributes
    ----------
    check : pandas.DataFrame
        A row for each of the model's statistics, with the fit's `target` at this size, the mean
        that was `drawn`, and that mean's `std_error`.

    Examples
    --------
    >>> fit = egoergm.fit_targets(pandas.DataFrame({"count": [1000]}), "edges", [400])
    >>> networks = egoergm.simulate(fit, count=5)
    >>> len(networks), list(networks.check.columns)
    (5, ['target', 'drawn', 'std_error'])
    """

    check: pd.DataFrame


def check_count(count: int) -> None:
    """Refuse a number of networks that is not whole, or out of range."""
    expect("count", count, Integral, "a whole number")
    if not 1 <= count <= limits.NETWORKS:
        raise InputError(
            f"The count of networks must be at least 1 and at most {limits.NETWORKS:,}, "
            f"not {count:,}."
        )


def check_total_ties(ties: float, advice: str, limit: int = limits.RUN_TIES) -> None:
    """Refuse work that would make about this many ties, if it could not end."""
    if ties > limit:
        raise InputError(
            f"This would make about {ties:.2g} ties, and the limit is {limit:,}. {advice}"
        )


def _attribute_moments(problem: Problem) -> Floats:
    """(columns, 2) the mean and standard deviation of all that the statistics see of an actor."""
    statistics = list(problem.statistics)[: problem.edges_position]
    shares = problem.counts / problem.size
    seen = [column for item in statistics for column in item.columns()]
    columns = np.array(seen).reshape(-1, len(shares))
    means = columns @ shares
    variances = (columns - means[:, None]) ** 2 @ shares
    return np.column_stack([means, np.sqrt(variances)])


class Simulation:
    """Networks on one set of actors, and their check. The arguments are those of `simulate`.

    actors: the actors in both their forms. problem: the fitted distribution on them.
    has_fitted_composition: whether they are so like the fitted actors that the targets should hold.
    """

    def __init__(self, fit: Fit, size: float | None, actors: Table | None, seed: int) -> None:
        expect("fit", fit, Fit, "a Fit")
        self.fit = fit
        self.seed = checked_seed(seed)
        distribution = fit.require_estimate()
        size = requested_size(size, actors) or fit.size
        check_actor_count(size)
        self.actors = of_fitted_composition(fit, size) if actors is None else as_given(fit, actors)
        self.size = len(self.actors.frame)

        counts = self.actors.counts
        self.problem, type_of_row = distribution.on_actors(self.actors.rows, 1.0 * counts)
        # The sampler numbers the actors in order of type. These are their places in the frame.
        self._places = np.argsort(np.repeat(type_of_row, counts), kind="stable").astype(np.int32)
        self.has_fitted_composition = actors is None or self._matches_fitted_composition()
        degree_growth = self._degree_growth()

        activities = None
        if self.problem.has_hidden_activities:
            activities = given_activities(self.actors.rows)
        if activities is not None:
            activities = np.repeat(activities, counts)[self._places]
            self.has_fitted_composition = False
        keeps_mean_degree = abs(degree_growth - 1) <= SIZE_TOLERANCE
        self.sampler = NetworkSampler(
            self.problem,
            FitOptions(seed=seed).settings(),
            mean_degree=distribution.mean_degree * degree_growth,
            expects_fitted_mode=self.has_fitted_composition and keeps_mean_degree,
            activities=activities,
        )
        if activities is None and self.sampler.activities is not None:
            self.actors.frame[HIDDEN_ACTIVITY] = self.sampler.activities[np.argsort(self._places)]
        self._statistics: list[Floats] = []
        self._variances: list[Floats] = []

    def _matches_fitted_composition(self) -> bool:
        distribution = self.fit.require_estimate()
        composition = distribution.composition
        on_fitted, _ = distribution.on_actors(composition.profiles, composition.shares * self.size)
        fitted = _attribute_moments(on_fitted)
        gaps = np.abs(_attribute_moments(self.problem) - fitted)
        return bool((gaps <= COMPOSITION_TOLERANCE * fitted[:, 1:] + 1e-9).all())

    def _degree_growth(self) -> float:
        """The factor on the fit's mean degree at this size. Only without an offset is it not 1."""
        if self.fit.require_estimate().specification.offset != "none":
            return 1.0
        growth = self.size / self.fit.size
        if abs(growth - 1) > SIZE_TOLERANCE:
            warn(
                f"The model was fitted to {self.fit.size:,.0f} actors with offset: none, so its "
                f"mean degree grows with the size, and at {self.size:,} the networks are not like "
                "its targets. Fit it at this size, or with an offset."
            )
        return growth

    @property
    def expected_ties(self) -> float:
        return self.sampler.mean_degree * self.size / 2

    def networks(self, count: int) -> Iterator[Network]:
        """Refuse too much work at once, and then draw each network when it is asked for."""
        check_count(count)
        check_total_ties(count * self.expected_ties, "Ask for fewer networks, or smaller ones.")
        return self._draw(count)

    def _draw(self, count: int) -> Iterator[Network]:
        with explaining_chain_errors(), progress("Simulating") as report:
            self.sampler.settings = replace(self.sampler.settings, report=report)
            for drawn in self.sampler.networks(count):
                self._statistics.append(drawn.statistics)
                self._variances.append(drawn.variances)
                yield Network(self.actors.frame, sorted_ties(self._places[drawn.ties], self.size))

    def warn_of_another_mode(self, ties: float) -> None:
        """Warn if networks of this many ties are far from the fit's."""
        mean_degree = 2 * ties / self.size
        if self.sampler.is_another_mode(mean_degree):
            warn(
                f"The mean degree is {mean_degree:.3g}, and not about "
                f"{self.sampler.mean_degree:.3g} as in the fit. With these actors the model makes "
                "another kind of network."
            )

    def _warn_of_misses(self, missed: pd.DataFrame) -> None:
        misses = (
            f"{row.Index} is {row.drawn:,.6g} for {row.target:,.6g}" for row in missed.itertuples()
        )
        message = (
            f"The drawn networks miss their targets by more than chance: {listing(misses, 4)}."
        )
        if self.fit.limit or abs(self.size / self.fit.size - 1) > SIZE_TOLERANCE:
            message += " The coefficients were fitted at another size: use refit."
        warn(message)

    def check(self) -> pd.DataFrame:
        """The networks so far beside the targets. Warns where they should agree and do not."""
        count = len(self._statistics)
        totals = np.mean(self._statistics, axis=0)
        self.warn_of_another_mode(totals[self.problem.edges_position])

        targets = self.fit.targets_at(self.size)
        divisors = self.fit.divisors_at(self.size)
        terms = slice(len(targets))
        deviations = np.sqrt(np.mean(self._variances, axis=0)[terms]) / divisors
        # All the networks share their hidden activities, whose luck does not average out.
        errors = deviations / np.sqrt(1 if self.problem.has_hidden_activities else count)
        means = totals[terms] / divisors
        table = pd.DataFrame({"target": targets, "drawn": means, "std_error": errors})

        # A rare statistic may also be off by a few ties in all.
        few_ties = 3 * self.problem.statistics.units[terms] / divisors / count
        slack = MAX_DEVIATIONS_BY_ROUNDING * deviations + few_ties
        is_missed = (means - targets).abs() > MAX_STANDARD_ERRORS_BY_CHANCE * errors + slack
        is_missed &= ~self.fit.unmatched
        if self.sampler.expects_fitted_mode and is_missed.any():
            self._warn_of_misses(table[is_missed])
        return table


@checked
def simulate(
    fit: Fit,
    size: float | None = None,
    actors: pd.DataFrame | None = None,
    count: int = 1,
    seed: int = 1,
    *,
    refit: bool = False,
) -> Networks:
    """Draw independent networks from a fitted model.

    Parameters
    ----------
    fit : Fit
        The model to draw from.
    size : float, optional
        The number of actors, who have the fit's composition. By default it is the fit's size.
    actors : DataFrame, optional
        Your own actors, in place of a size: a row for each, or for each combination of attributes
        with its number in `count`.
    count : int, default 1
        How many networks to draw.
    seed : int, default 1
        The seed. The networks do not depend on the number of cores.
    refit : bool, default False
        Whether to fit the targets again at the new size first. Otherwise the coefficients are the
        fit's.

    Returns
    -------
    Networks
        A list of `Network`, whose `check` sets their mean statistics beside the targets.

    Raises
    ------
    InputError
        If the actors lack an attribute or have a level that the fit never saw, or the networks
        would be past the limits.
    NoEstimateError
        If the fit has no estimate, or has no networks like its targets at this size.

    Warns
    -----
    EgoergmWarning
        If the networks miss their targets by more than chance.

    Examples
    --------
    >>> fit = egoergm.fit(egoergm.stand_in(), 'edges + nodematch("race") + degree(1)')
    >>> (network,) = egoergm.simulate(fit, size=20_000)
    >>> len(network.actors), round(float(network.degrees.mean()), 1)
    (20000, 0.8)
    """
    check_count(count)
    table = as_counted_table(fit, actors)
    if refit:
        fit = refitted(fit, requested_size(size, table), seed)
    simulation = Simulation(fit, size, table, seed)
    networks = Networks(simulation.networks(count))
    networks.check = simulation.check()
    return networks
