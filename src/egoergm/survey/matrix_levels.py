"""A published matrix is matched here with the levels of a population's actors.

Its labels may be those levels, spelled in any way. They may be finer age groups, which are then
joined. Or they may be coarser than a census's groups, which are then put into the matrix's.
"""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from egoergm.arrays import TINY, Floats, Ints
from egoergm.config.sections import MatrixSection, ReadingSection
from egoergm.errors import EgoergmWarning, InputError, inform, listing, suggestion, warn
from egoergm.io.formats.rows import read_rows
from egoergm.io.tables.cells import as_level, as_text, key
from egoergm.io.tables.column import Column
from egoergm.io.tables.levels import common_levels
from egoergm.io.tables.ranges import group_spans
from egoergm.io.tables.table import Table
from egoergm.survey.cleaning import with_needs_met
from egoergm.survey.derived import Needs, inputs
from egoergm.survey.factors import FactorCodes
from egoergm.survey.matrix_layouts import MIN_SINGLE_YEARS, Square, Wanted, spans_of, square_in
from egoergm.survey.people import People, age_groups
from egoergm.survey.published_matrix import PublishedMatrix


def _read(item: MatrixSection, section: ReadingSection, levels: list[str]) -> Square:
    rows = read_rows(item.file, item.reading(section, "matrix", []))
    square = square_in(rows, item, Wanted(item.by, levels), section.blanks)
    is_empty = np.isnan(square.means)
    if (is_stray := is_empty & ~is_empty.all(axis=1)[:, None]).any() or is_empty.all():
        other = "alters" if item.rows == "egos" else "egos"
        advice = "Fill it in. A level whose people were not asked has all its cells empty."
        if (is_empty == is_empty.all(axis=0)).all() and not is_empty.all():
            advice = (
                f"If that level's people were not asked, write rows: {other} beside the key file."
            )
        raise InputError(
            f"{square.source}, row {square.rows.flat[np.argmax(is_stray)]}: a cell is empty. "
            f"{advice}"
        )
    return square


def _places(labels: list[str], levels: list[str]) -> Ints:
    """Each label's level, or −1. A band may be written otherwise, as 0-4 or 0 for [0,5)."""
    by_name = {key(as_level(level)): at for at, level in enumerate(levels)}
    places = np.array([by_name.get(key(as_level(label)), -1) for label in labels])
    if (places >= 0).all() or not age_groups.are_separate_ranges(levels):
        return places
    low, high = spans_of(labels).T[..., None]
    own_low, own_high = group_spans(levels).T
    same_end = (high == own_high) | (not (low < high).any())
    # The last band is often published with an end, though it stands for all who are older.
    is_last = (low == np.nanmax(low, initial=0)) & (own_low == own_low.max())
    same_end |= is_last & (np.isinf(high) | np.isinf(own_high))
    same = (low == own_low) & same_end
    return np.where((places < 0) & same.any(axis=1), same.argmax(axis=1), places)


def _age_bands(labels: list[str]) -> list[str] | None:
    """The labels as plain ranges of which the last is open, if they are age groups or limits."""
    low, high = spans_of(labels).T
    if np.isnan(low).any():
        return None
    if (low == high).all():
        high = np.append(np.sort(low), np.inf)[np.argsort(np.argsort(low)) + 1] - 1
    high[np.argmax(low)] = np.inf
    bands = [
        f"{as_text(start)}+" if end == np.inf else f"{as_text(start)}-{as_text(end)}"
        for start, end in zip(low, high, strict=True)
    ]
    return bands if age_groups.are_separate_ranges(bands) else None


def _people_by_band(
    people: People, age: str, bands: list[str], level_of_row: Ints
) -> Floats | None:
    """(bands, levels) the people in each band and level, or None if some are in no band."""
    table = people.table.select([age]).renamed(age, "age").assign("count", people.counts)
    if age_groups.is_grouped(table, "age"):
        years = age_groups.in_single_years(table, "age")
        table = years.table
        level_of_row = level_of_row[years.origin]
    ages = table.column("age")
    band_of_row = age_groups.group_of(ages.by_row(ages.numbers, np.nan), bands)
    counts = table.numbers("count")
    if counts[band_of_row < 0].any():
        return None
    joint = np.zeros((len(bands), level_of_row.max() + 1))
    np.add.at(joint, (band_of_row, level_of_row), counts)
    return joint


def _joined(means: Floats, joint: Floats) -> Floats:
    """(L, L) the means between levels, from those between bands with (bands, L) people.

    m_AB = Σ_{a in A} n_a Σ_{b in B} m_ab / n_A. A level with a band that was not asked is NaN.
    """
    is_in = joint > 0
    joined = joint.T @ np.nan_to_num(means) @ is_in / joint.sum(axis=0).clip(TINY)[:, None]
    joined[np.isnan(means).all(axis=1) @ is_in] = np.nan
    return joined


def _no_level(
    square: Square, label: str, wanted: Wanted, age: str | None, bands: list[str] | None
) -> InputError:
    advice = suggestion(label, wanted.levels)
    if bands and age:
        edges = listing([*map(as_text, np.sort(group_spans(bands)[:, 0])), "Inf"], len(bands) + 1)
        advice = (
            "Each of its groups must lie within one level, and all the actors in its groups. To "
            f"use its own, write band: cut({age}, c({edges}), right=FALSE) under model.derive, and "
            "by: band."
        )
    return InputError(
        f"{square.source} has the label '{label}', which is no level of {wanted.by} among the "
        f"actors. {advice}"
    )


def _means_by_level(
    square: Square, wanted: Wanted, people: People, level_of_row: Ints, age: str | None
) -> Floats:
    """(L, L) the means in the order of the levels. Those come from the column `age`, if any."""
    count = len(square.means)
    labels = square.labels
    if labels is None and count == len(wanted.levels):
        return square.means
    if labels is None and age and count >= MIN_SINGLE_YEARS:
        warn(
            f"{square.source} has no labels, so its rows are taken for the ages 0 to {count - 1}. "
            "To be sure, give it labels."
        )
        labels = list(map(str, range(count)))
    places = np.zeros(0, dtype=int) if labels is None else _places(labels, wanted.levels)
    if labels is None or (places >= 0).all():
        if len(set(places)) != len(wanted.levels) or count != len(wanted.levels):
            raise wanted.wrong_shape(square.source, f"a table of {count} by {count}")
        order = np.argsort(places)
        return square.means[np.ix_(order, order)]

    bands = _age_bands(labels)
    joint = _people_by_band(people, age, bands, level_of_row) if age and bands else None
    if joint is None or (is_split := (joint > 0).sum(axis=1) > 1).any():
        culprit = np.argmax(places < 0) if joint is None else np.argmax(is_split)
        raise _no_level(square, labels[culprit], wanted, age, bands)
    assert bands is not None
    has_people = joint.any(axis=1)
    oldest = max(bands, key=lambda band: band.endswith("+"))
    message = (
        f"Joined the {has_people.sum()} groups of {square.source}, up to {oldest}, into the "
        f"{len(wanted.levels)} levels of {wanted.by}."
    )
    if not has_people.all():
        message += (
            f" Left out {listing(np.array(labels)[~has_people], 4)}, in which there are no actors."
        )
    inform(message)
    return _joined(square.means, joint)


def published_matrix(
    item: MatrixSection, section: ReadingSection, people: People, derived: Mapping[str, str]
) -> PublishedMatrix:
    """Read a matrix for these people, whose attribute may be one of the derived columns."""
    needs = Needs([item.by], derived, [item.by], ())
    with warnings.catch_warnings(action="ignore", category=EgoergmWarning):  # They come again.
        column = with_needs_met(people.table, needs, FactorCodes()).column(item.by)
    levels, (level_of_row,) = common_levels([column])
    square = _read(item, section, levels)
    as_listed = [levels[at] for at in pd.unique(level_of_row)]
    has_own_order = column.order or not np.isnan(group_spans(levels)).any()
    sources = list(filter(None, map(people.table.find, [*inputs([item.by], derived), item.by])))
    age = sources[0] if sources else None
    if age and not (
        people.table.column(age).all_numbers or age_groups.is_grouped(people.table, age)
    ):
        age = None
    means = _means_by_level(square, Wanted(item.by, levels), people, level_of_row, age)
    if (
        not (square.labels or has_own_order)
        and as_listed != levels
        and len(square.means) == len(levels)
    ):
        warn(
            f"{square.source} has no labels, so its order is taken to be {listing(levels)}, though "
            f"{people.table.source} lists them otherwise. To be sure, give the matrix labels."
        )
    matrix = PublishedMatrix(
        source=square.source,
        by=item.by,
        levels=levels,
        means=means,
        sizes=np.bincount(level_of_row, people.counts),
        level_of_row=level_of_row[people.counts > 0],
        empty_rows=list(compress(square.labels or levels, np.isnan(square.means).all(axis=1))),
    )
    matrix.warn_if_transposed(item.rows)
    return matrix


def in_bands_of_matrix(
    people: People, item: MatrixSection, section: ReadingSection, needs: Needs
) -> People:
    """Return a census in the matrix's age groups, if those are coarser and suit the model."""
    others = [name for name in needs.attributes if key(name) != key(item.by)]
    reserved = [*needs.numeric, *needs.derived, *inputs(others, needs.derived)]
    if people.is_roster or key(item.by) in map(key, reserved):
        return people
    levels = people.table.levels(item.by).names
    if np.isnan(group_spans(levels)).any():
        return people
    labels = _read(item, section, levels).labels
    if not labels or len(labels) >= len(levels) or (_places(labels, levels) >= 0).all():
        return people
    if not (bands := _age_bands(labels)):
        return people
    like = Table.built(item.file, np.arange(len(bands)), {item.by: Column.of(bands)})
    summary = f"{people.summary} Put its {item.by} into the groups of {item.file}."
    return replace(people.in_levels_of(like, needs), summary=summary)
