"""Draw networks from a fit, at any size and composition."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral

import numpy as np
import pandas as pd

from egoergm import limits
from egoergm.arrays import Floats
from egoergm.errors import InputError, NoEstimateError, listing, warn
from egoergm.estimation.problem import ChainError, NoModeError, Problem
from egoergm.estimation.sampling import Source, in_order
from egoergm.inference.actors import (
    ACTIVITY,
    actors_as_counted,
    actors_for,
    given_activities,
    size_of,
)
from egoergm.inference.fitting import Options, check_seed
from egoergm.inference.network import Network
from egoergm.inference.resizing import refitted
from egoergm.inference.result import Fit
from egoergm.kinds import checked, expect
from egoergm.progress import progress
from egoergm.survey.table import Table

# A mean differs by more than chance past this many of its standard errors, and this many of one
# network's standard deviations more. The second allows for the rounding to whole actors.
CHANCE, ROUNDING = 4.0, 0.25


class Networks(list[Network]):
    """A list of networks. `check` sets their mean statistics beside the fit's targets."""

    check: pd.DataFrame


@contextmanager
def drawing() -> Iterator[None]:
    try:
        yield
    except ChainError as error:
        remedy = "a size and composition nearer to those that were fitted"
        if isinstance(error, NoModeError):
            remedy = "more actors, or a fit at this size"
        raise NoEstimateError(
            f"Cannot draw networks from this fit: {error}. Try {remedy}."
        ) from error


def check_count(count: int) -> None:
    expect("count", count, Integral, "a whole number")
    if not 1 <= count <= limits.NETWORKS:
        raise InputError(
            f"The count of networks must be at least 1 and at most {limits.NETWORKS:,}, "
            f"not {count:,}."
        )


def check_run(ties: float, advice: str, most: int = limits.RUN_TIES) -> None:
    """Refuse work that would make about this many ties, if it could not end."""
    if ties > most:
        raise InputError(
            f"This would make about {ties:.2g} ties, and the limit is {most:,}. {advice}"
        )


def _profile(problem: Problem) -> Floats:
    """(columns, 2) the mean and standard deviation of all that the statistics see of an actor."""
    items, shares = problem.layout.statistics[: problem.edges], problem.counts / problem.size
    columns = np.array([column for item in items for column in item.columns()] or [0 * shares])
    means = columns @ shares
    return np.column_stack([means, np.sqrt((columns - means[:, None]) ** 2 @ shares)])


class Simulation:
    """Networks on one set of actors, and their check. The arguments are those of `simulate`.

    actors: the frame that users get. table: the same actors, for the model, with `counts` of each
    row. alike: whether they have the fit's composition.
    """

    def __init__(
        self, fit: Fit, size: float | None, actors: pd.DataFrame | Table | None, seed: int
    ) -> None:
        expect("fit", fit, Fit, "a Fit")
        self.fit, self.seed, generator = fit, check_seed(seed), fit.require_estimate()
        self.table, self.actors, self.counts = actors_for(fit, size, actors)
        self.problem, types = generator.problem(self.table, 1.0 * self.counts)
        self._rows = np.argsort(np.repeat(types, self.counts), kind="stable").astype(np.int32)
        count, self.alike = len(self.actors), actors is None
        if actors is not None:
            composition = generator.composition
            own = _profile(generator.problem(composition.kinds, composition.shares * count)[0])
            self.alike = bool(
                (np.abs(_profile(self.problem) - own) <= 0.002 * own[:, 1:] + 1e-9).all()
            )
        self._growth = count / fit.size if generator.specification.offset == "none" else 1.0
        if abs(self._growth - 1) > 0.01:
            warn(
                f"The model was fitted to {fit.size:,.0f} actors with offset: none, so its mean "
                f"degree grows with the size, and at {count:,} the networks are not like its "
                "targets. Fit it at this size, or with an offset."
            )
        given = given_activities(self.table) if self.problem.dispersed else None
        self.alike &= given is None
        self.source = Source(
            self.problem,
            generator.mean_degree * self._growth,
            self.alike and abs(self._growth - 1) <= 0.01,
            Options(seed=seed).settings(),
            None if given is None else np.repeat(given, self.counts)[self._rows],
        )
        if given is None and self.source.activities is not None:
            self.actors[ACTIVITY] = self.source.activities[np.argsort(self._rows)]
        self._drawn: list[tuple[Floats, Floats]] = []

    @property
    def expected_ties(self) -> float:
        return self.source.mean_degree * len(self.actors) / 2

    def networks(self, count: int) -> Iterator[Network]:
        check_count(count)
        check_run(count * self.expected_ties, "Ask for fewer networks, or smaller ones.")
        return self._draw(count)

    def _draw(self, count: int) -> Iterator[Network]:
        with drawing(), progress("Simulating") as report:
            self.source.settings = replace(self.source.settings, report=report)
            for drawn in self.source.networks(count):
                self._drawn.append((drawn.statistics, drawn.variances))
                yield Network(self.actors, in_order(self._rows[drawn.ties], len(self.actors)))

    def warn_if_far(self, ties: float) -> None:
        if self.source.is_far(degree := 2 * ties / len(self.actors)):
            warn(
                f"The mean degree is {degree:.3g}, and not about {self.source.mean_degree:.3g} as "
                "in the fit. With these actors the model makes another kind of network."
            )

    def check(self) -> pd.DataFrame:
        """The networks so far beside the targets. Warns where they should agree and do not."""
        size, count = len(self.actors), len(self._drawn)
        self.warn_if_far(np.mean([drawn[0][self.problem.edges] for drawn in self._drawn]))
        targets, divisors = self.fit.targets_at(size)
        means, variances = np.mean(self._drawn, axis=0)[:, : len(targets)]
        means, spread = means / divisors, np.sqrt(variances) / divisors
        # All the networks share their hidden activities, whose luck does not average out.
        errors = spread / np.sqrt(1 if self.problem.dispersed else count)
        table = pd.DataFrame({"target": targets, "drawn": means, "std_error": errors})
        slack = ROUNDING * spread + 3 * self.problem.layout.units[: len(targets)] / divisors / count
        off = (table["drawn"] - targets).abs() > CHANCE * errors + slack
        if self.source.alike and (off := off & ~self.fit.unmatched).any():
            rows = table[off].itertuples()
            seen = (f"{row.Index} is {row.drawn:,.6g} for {row.target:,.6g}" for row in rows)
            moved = abs(size / self.fit.size - 1) > 0.01 or self.fit.limit
            warn(
                f"The drawn networks miss their targets by more than chance: {listing(seen, 4)}."
                + " The coefficients were fitted at another size: use refit." * moved
            )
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
    """Draw `count` networks, as a list whose `check` sets their statistics beside the targets.

    They have `size` actors of the fit's composition, by default as many as were fitted, or else the
    given `actors`: a row for each, or for each kind with a `count` column. The coefficients are the
    fit's. With `refit`, its targets are first fitted again at the new size.
    """
    check_count(count)
    table = actors_as_counted(fit, actors)
    if refit:
        fit = refitted(fit, size_of(size, table), seed)
    simulation = Simulation(fit, size, table, seed)
    networks = Networks(simulation.networks(count))
    networks.check = simulation.check()
    return networks
