"""`Survey` is an egocentric survey whose tables have been checked and linked.

It holds the egos, their alters, any ties among those, the sampling design, and a record of each
step of cleaning.
"""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, Self, get_args

import numpy as np
import pandas as pd

from egoergm.argument_checks import checked, expect
from egoergm.arrays import Flags, Floats, Ints
from egoergm.config.sections import Incomplete, Unmatched
from egoergm.errors import InputError, counted, listing, warn
from egoergm.io.tables.cells import each_once
from egoergm.io.tables.table import Table
from egoergm.survey.amounts import amounts
from egoergm.survey.derived import derive, inputs, needed
from egoergm.survey.design import Design
from egoergm.survey.factors import FactorCodes
from egoergm.survey.linking import CleaningStep, Linking
from egoergm.survey.margins import as_margins, attributes_of, margin_of
from egoergm.syntax.parser import NAMED_VALUES

STAND_IN = "synthetic stand-in"
REWEIGHT = "To keep the egos' whole degrees, set incomplete: reweight."


def reported_counts(egos: Table, column: str) -> Floats:
    """How many alters each ego reported; NaN for those who were not asked."""
    counts = egos.numbers(column)
    if (bad := ((counts < 0) | (counts % 1 > 0)) & egos.staying).any():
        problem = "{} is not a number of alters. Correct it, or list it under survey.missing."
        raise egos.fault(bad, column, problem)
    return counts


def _tie_doubt(ties: Table, pairs: int, degrees: Ints) -> str:
    """Why a table of ties may list pairs who are not tied."""
    advice = "Each row counts as a tie: choose the ties with survey.filters.ties."
    if ties.find("weight") and (ties.column("weight").numbers == 0).any():
        return f"{ties.source} has rows of weight 0. {advice}"
    if pairs > 20 and pairs == degrees @ (degrees - 1) // 2:
        return f"{ties.source} lists every pair of alters. {advice}"
    return ""


def _design_codes(egos: Table, column: str) -> Ints:
    """Each ego's stratum or cluster, as a number."""
    codes, _ = egos.identifiers(column)
    if (empty := (codes < 0) & egos.staying).any():
        raise egos.fault(empty, column, "the design variable is empty. Fill it in.")
    return codes


class Survey:
    """An egocentric survey: egos, the alters that they name, and any ties among those alters.

    Methods that change a survey return a new one.

    Parameters
    ----------
    egos : DataFrame
        A row for each ego, with the column `id` and the attributes. The frames are pandas' or
        polars'.
    alters : DataFrame
        A row for each nomination, with its ego's `id` and the attributes under the same names.
    id : str, default "ego_id"
        The column that identifies the ego, in every frame.
    weight, strata, cluster : str, optional
        The columns of `egos` with the sampling design.
    ties : DataFrame, optional
        The ties among each ego's alters, with the columns `id`, `source` and `target`. The last two
        hold values of the alters' column `alter_id`.
    alter_id : str, default "alter_id"
        The column that identifies an alter among those of one ego.
    count : str, optional
        The column of `egos` with the number of alters reported, empty for those who were not asked.
    incomplete : {"drop-ego", "drop-alter", "reweight", "error"}, default "drop-ego"
        What a fit does with an alter who lacks one of its attributes. With `reweight` such alters,
        and those who are only counted, stay in their ego's degree.
    day : str, optional
        The column of `alters` with the day of a diary. Each ego and day is then one record.
    unmatched : {"error", "drop"}, default "error"
        What to do with alters and ties whose ego is not in `egos`.

    Raises
    ------
    InputError
        If a column is missing, an id is repeated or unmatched, or a weight is missing or negative.

    Examples
    --------
    >>> egos = pandas.DataFrame({"ego_id": [1, 2, 3], "sex": ["F", "M", "F"]})
    >>> alters = pandas.DataFrame({"ego_id": [1, 1, 2], "sex": ["M", "F", "F"]})
    >>> survey = egoergm.Survey(egos, alters)
    >>> survey.degrees.tolist(), survey.mean_degree
    ([2, 1, 0], 1.0)
    """

    @checked
    def __init__(
        self,
        egos: pd.DataFrame | Table,
        alters: pd.DataFrame | Table,
        id: str = "ego_id",
        weight: str | None = None,
        strata: str | None = None,
        cluster: str | None = None,
        ties: pd.DataFrame | Table | None = None,
        alter_id: str = "alter_id",
        count: str | None = None,
        incomplete: Incomplete = "drop-ego",
        *,
        day: str | None = None,
        unmatched: Unmatched = "error",
    ) -> None:
        if incomplete not in get_args(Incomplete):
            raise InputError("incomplete must be drop-ego, drop-alter, reweight or error.")
        if unmatched not in get_args(Unmatched):
            raise InputError("unmatched must be error or drop.")
        self.id = id
        self.alter_id = alter_id
        self.incomplete = incomplete
        egos = Table.of(egos, "egos")
        alters = Table.of(alters, "alters")
        if not len(egos):
            raise InputError(f"{egos.source} has no egos.")
        linked = Linking(id, alter_id, day, unmatched).link(
            egos, alters, None if ties is None else Table.of(ties, "ties")
        )
        self.ego_table = linked.egos
        self.alter_table = linked.alters
        # The position of each alter's ego, and of the two alters in each tie.
        self.owner: Ints = linked.owner
        self.ties: Ints | None = linked.ties
        self.tie_doubt = ""
        if linked.ties is not None and ties is not None:
            self.tie_doubt = _tie_doubt(Table.of(ties, "ties"), len(linked.ties), self.listed)
        size = len(linked.egos)
        if count is not None and size > len(egos):
            raise InputError(
                f"The count '{count}' is for a whole diary, and a degree is for one day. Give the "
                f"egos a row for each day, with its count and the column '{day}'."
            )
        self.design = Design(
            np.ones(size) if weight is None else amounts(linked.egos, weight, "weight"),
            np.zeros(size, dtype=int) if strata is None else _design_codes(linked.egos, strata),
            linked.person if cluster is None else _design_codes(linked.egos, cluster),
        )
        # How many of each ego's alters count in the degree, but have no row.
        self.unlisted: Floats = np.zeros(size)
        self.steps: tuple[CleaningStep, ...] = linked.steps
        self.derived: dict[str, str] = {}
        self.factor_codes = FactorCodes()
        # What the paper says of each step, where the survey is its own.
        self.published: Mapping[str, str] = {}
        self.synthetic = False
        if count is not None:
            vars(self).update(vars(self._counted(count)))

    def _counted(self, column: str) -> Self:
        counts = reported_counts(self.ego_table, column)
        beyond = np.nan_to_num(counts - self.listed).clip(0)
        if self.incomplete == "reweight":
            self.unlisted = beyond
        elif short := int(np.count_nonzero(beyond[self.ego_table.staying])):
            warn(
                f"{counted(short, 'ego')} reported more alters than the survey describes. "
                f"Only those described count, so these degrees are too low. {REWEIGHT}"
            )
        return self.keep(f"Egos who were asked ({column})", egos=~np.isnan(counts))

    def __len__(self) -> int:
        return len(self.ego_table)

    def __repr__(self) -> str:
        note = f", {STAND_IN}" if self.synthetic else ""
        return f"<Survey: {len(self):,} egos, {len(self.alter_table):,} alters{note}>"

    @property
    def egos(self) -> pd.DataFrame:
        """The egos as a frame."""
        return self.ego_table.readable()

    @property
    def alters(self) -> pd.DataFrame:
        """The nominations as a frame."""
        return self.alter_table.readable()

    @property
    def listed(self) -> Ints:
        """How many rows of alters each ego has.

        :meta private:
        """
        return np.bincount(self.owner, minlength=len(self))

    @property
    def degrees(self) -> Ints | Floats:
        """Each ego's number of alters. It is whole, unless a filter had to guess about some."""
        degrees = self.listed + self.unlisted
        return degrees if (degrees % 1).any() else degrees.astype(np.int64)

    @property
    def alter_weights(self) -> Floats:
        """How many of their ego's alters each listed one stands for.

        :meta private:
        """
        return (self.degrees / np.maximum(self.listed, 1))[self.owner]

    @property
    def mean_degree(self) -> float:
        """The egos' mean number of alters, weighted by the design."""
        return float(self.design.shares @ self.degrees)

    @property
    def cleaning(self) -> pd.DataFrame:
        """A row for each `step` of cleaning, with how many `egos` and `alters` it left."""
        return pd.DataFrame(self.steps)

    def describe(self, ego: int) -> str:
        """The ego at this position, for a message.

        :meta private:
        """
        codes, texts = self.ego_table.identifiers(self.id)
        row = self.ego_table.rows[ego]
        return f"ego {texts[codes[ego]]} ({self.ego_table.source}, row {row})"

    def keep(self, step: str, egos: Flags | None = None, alters: Flags | None = None) -> Self:
        """Keep these egos and, of their alters, these. The step joins the cleaning table.

        :meta private:
        """
        egos = np.ones(len(self), dtype=bool) if egos is None else egos
        alters = egos[self.owner] if alters is None else egos[self.owner] & alters
        if not self.design.weights[egos].any():
            raise InputError(f"No ego in {self.ego_table.source} is left after the step: {step}.")
        kept = copy.copy(self)
        kept.ego_table = self.ego_table.take(egos)
        kept.alter_table = self.alter_table.take(alters)
        kept.owner = (np.cumsum(egos) - 1)[self.owner[alters]]
        if self.ties is not None:
            kept.ties = (np.cumsum(alters) - 1)[self.ties[alters[self.ties].all(axis=1)]]
        kept.design = self.design.take(egos, ~self.ego_table.staying)
        # Unlisted alters stay as often as their ego's listed ones or, without any, as everybody's.
        before = self.listed[egos]
        weights = kept.design.weights
        overall = weights @ kept.listed / (weights @ before) if weights @ before else 1.0
        stay = np.where(before > 0, kept.listed / np.maximum(before, 1), overall)
        kept.unlisted = (self.unlisted[egos] * stay).round(9)
        kept.steps = (*self.steps, CleaningStep(step, int(egos.sum()), int(alters.sum())))
        return kept

    def unlisting(self, alters: Flags) -> Self:
        """The survey in which these alters have no row, but still count in their ego's degree.

        :meta private:
        """
        kept = self.keep("", alters=~alters)
        kept.unlisted = self.degrees - 1.0 * kept.listed
        kept.steps = self.steps
        return kept

    def derive(self, columns: Mapping[str, str]) -> Self:
        """Add columns that are computed from others. Alters get those whose inputs they have.

        Parameters
        ----------
        columns : mapping of str to str
            Each new column's name, and its expression in R's syntax. One may use those before it.

        Returns
        -------
        Survey
            A survey with these columns too.

        Raises
        ------
        InputError
            If an expression cannot be read, or names a column that the egos lack.

        Examples
        --------
        >>> survey = egoergm.stand_in().derive({"young": 'ifelse(age < 30, "yes", "no")'})
        >>> sorted(set(survey.alters["young"]))
        ['no', 'yes']
        """
        self.require_for_egos(inputs(columns, columns))
        codes = FactorCodes(dict(self.factor_codes.levels))
        derived = self.with_tables(*derive([self.ego_table, self.alter_table], columns, codes))
        derived.derived = {**self.derived, **columns}
        derived.factor_codes = codes
        return derived

    def with_derived(self, attributes: Iterable[str], columns: Mapping[str, str]) -> Self:
        """The survey with those of these derived columns that the attributes need, and it lacks.

        :meta private:
        """
        wanted = needed(attributes, columns).items()
        pending = {name: text for name, text in wanted if self.derived.get(name) != text}
        return self.derive(pending) if pending else self

    def _with_own(self, attributes: Sequence[str]) -> Self:
        """The survey without the egos who lack an attribute of the margins."""
        self.require_for_egos(attributes)
        gaps = np.zeros(len(self), dtype=bool)
        for name in attributes:
            gaps |= (missing := self.ego_table.missing(name))
            if self.incomplete == "error" and missing.any():
                problem = "the attribute is missing. Fill it in or remove the row."
                raise self.ego_table.fault(missing, name, problem)
        if not gaps.any():
            return self
        kept = self.keep("Egos with every attribute of the margins", egos=~gaps)
        warn(
            f"Dropped {gaps.sum():,} of {len(self):,} egos, who cannot be calibrated without "
            f"{listing(attributes)}."
        )
        return kept

    def calibrate(
        self, *margins: Any, by: str | Sequence[str] | None = None, max_weight: float | None = None
    ) -> Self:
        """Rake the weights to the margins of a census. Standard errors then allow for that.

        The margins take the place of any that this method was given before. If a model later drops
        egos who lack one of its attributes, the others are raked again.

        Parameters
        ----------
        *margins : mapping, DataFrame or list
            Each is counts or shares by attribute and level, such as `{"sex": {"F": 51, "M": 49}}`,
            or a census as a frame, or as `{"file": "census.csv", "by": ["band", "sex"]}` with any
            other keys of a table of people. It may use the survey's derived columns. A list holds
            several margins.
        by : str or sequence of str, optional
            The attributes of a margin that is a frame or a path, by default the frame's columns
            that the egos have.
        max_weight : float, optional
            The largest weight, as a multiple of the mean. It comes before the margins.

        Returns
        -------
        Survey
            The survey with the new weights in `design.weights`, which keep their sum. Egos who lack
            an attribute of the margins are left out.

        Raises
        ------
        InputError
            If a level has people and no egos, or egos and no count, or the margins cannot all hold.

        Warns
        -----
        EgoergmWarning
            If egos are left out, an age group is split, or `max_weight` makes a margin fail.

        Examples
        --------
        >>> survey = egoergm.stand_in().calibrate({"sex": {"Female": 60, "Male": 40}})
        >>> round(float(survey.design.shares[survey.egos["sex"] == "Female"].sum()), 6)
        0.6
        """
        if max_weight is not None:
            expect("max_weight", max_weight, Real, "a number")
            if not 1 <= max_weight < math.inf:
                raise InputError(f"max_weight must be a number of at least 1, not {max_weight}.")
        censuses = list(as_margins(margins, by, self.ego_table))
        if not censuses and max_weight is None:
            raise InputError("Give at least one margin to calibrate to, or max_weight.")
        survey = self._with_own(
            each_once(name for item in censuses for name in attributes_of(item))
        )
        codes = FactorCodes(self.factor_codes.levels, fitted=True)
        matched = [margin_of(item, survey.ego_table, self.derived, codes) for item in censuses]
        return survey.with_design(survey.design.calibrated(matched, max_weight))

    def with_design(self, design: Design) -> Self:
        """The survey with other weights for the same egos.

        :meta private:
        """
        changed = copy.copy(self)
        changed.design = design
        return changed

    def with_tables(self, egos: Table | None = None, alters: Table | None = None) -> Self:
        """The survey with other columns for the same egos or alters.

        :meta private:
        """
        changed = copy.copy(self)
        changed.ego_table = self.ego_table if egos is None else egos
        changed.alter_table = self.alter_table if alters is None else alters
        return changed

    def require_for_egos(self, names: Iterable[str]) -> None:
        """Refuse a column that only the alters have, which is no slip of the keys.

        :meta private:
        """
        for name in names:
            if name in NAMED_VALUES or self.ego_table.find(name):
                continue
            if self.alter_table.find(name):
                raise InputError(
                    f"{self.ego_table.source} has no column '{name}': only the alters have it. If "
                    "it describes the tie, choose the ties to model with survey.nominations. If "
                    "the egos have it under another name, map that with survey.columns.egos."
                )

    def shared_attributes(self, attributes: Iterable[str]) -> list[str]:
        """Those that the survey records for alters too.

        :meta private:
        """
        return [name for name in attributes if self.alter_table.find(name)]

    @checked
    def resample(self, size: int, seed: int | None = None) -> Self:
        """Draw egos with their alters, with replacement and in proportion to weight.

        Parameters
        ----------
        size : int
            How many egos to draw.
        seed : int, optional
            The seed. Without one, each call gives another resample.

        Returns
        -------
        Survey
            The resample. An ego who is drawn several times appears once, with that number in
            `design.weights`.

        Examples
        --------
        >>> float(egoergm.stand_in().resample(1000, seed=1).design.weights.sum())
        1000.0
        """
        times = self.design.resample(size, np.random.default_rng(seed))
        drawn = self.with_design(self.design.with_weights(self.design.weights))
        drawn = drawn.keep(f"Resample of {size:,}", egos=times > 0)
        return drawn.with_design(drawn.design.with_weights(1.0 * times[times > 0]))
