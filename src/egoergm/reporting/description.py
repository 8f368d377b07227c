"""These are the paper's Tables 1 to 4, weighted and for any survey, and the cleaning table."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from egoergm import limits
from egoergm.arrays import Floats, Ints
from egoergm.errors import EgoergmWarning, InputError, counted, listing
from egoergm.io.tables.cells import as_numbers, as_text, each_once, key
from egoergm.io.tables.levels import common_levels
from egoergm.io.tables.table import Table
from egoergm.model.building import LevelChoice
from egoergm.reporting.tables import Display, FrameAndDisplay, number, percent
from egoergm.survey.cleaning import with_needs_met
from egoergm.survey.derived import Needs, inputs
from egoergm.survey.factors import FactorCodes
from egoergm.survey.people import People
from egoergm.survey.people.names import is_age, is_sex
from egoergm.survey.survey import Survey

# A table with more rows or columns than these would not fit on a page.
MAX_CATEGORIES = 14
MAX_DEGREE_COLUMN = 10
# A population's list has a row for each level, and a census has up to this many age groups.
MAX_LISTED_LEVELS = 25


@dataclass(frozen=True)
class Categories:
    """An attribute in a few groups. egos, alters: places in `names`, where known."""

    names: list[str]
    egos: Ints
    alters: Ints | None


def _bands(values: Floats, edges: Sequence[float] | None) -> tuple[Ints, list[str]]:
    """Each value's band, from an edge up to but not including the next."""
    finite = values[np.isfinite(values)]
    if edges is None:
        step = 10 ** np.floor(np.log10(np.ptp(finite) / 4))
        step *= next(k for k in (1, 2, 5, 10) if np.ptp(finite) / (k * step) <= 9)
        edges = list(step * np.arange(finite.min() // step, finite.max() // step + 2))
    edges = sorted({float(f"{edge:.10g}") for edge in edges})
    whole = not (finite % 1).any() and not any(edge % 1 for edge in edges)
    names = [f"under {as_text(edges[0])}"]
    for low, high in pairwise(edges):
        names.append(
            f"{as_text(low)}–{as_text(high - 1)}"
            if whole
            else f"{as_text(low)} to under {as_text(high)}"
        )
    return np.searchsorted(edges, values, side="right"), [*names, f"{as_text(edges[-1])} and over"]


def categories_of(
    survey: Survey, attribute: str, bands: Mapping[str, Sequence[float]]
) -> Categories:
    """The egos' attribute in a few groups, and the alters' if they have it."""
    alters = [survey.alter_table] if survey.shared_attributes([attribute]) else []
    return _categories([survey.ego_table, *alters], attribute, bands)


def _categories(
    tables: Sequence[Table],
    attribute: str,
    bands: Mapping[str, Sequence[float]],
    max_texts: int = MAX_CATEGORIES,
) -> Categories:
    """Levels as they are; numbers with many values in bands; the rarest of many texts as one."""
    edges = next((edges for name, edges in bands.items() if key(name) == key(attribute)), None)
    if edges is not None:
        tables = [table.with_ranges_resolved(attribute) for table in tables]
    levels, codes_by_table = common_levels([table.column(attribute) for table in tables])
    codes = np.concatenate(codes_by_table)
    values = as_numbers(levels)
    categories = np.arange(len(levels))
    names = levels
    if edges is not None and np.isnan(values).any():
        raise InputError(f"describe.bands has bands for {attribute}, which is not numeric.")
    if edges is not None or (len(levels) > MAX_CATEGORIES and not np.isnan(values).any()):
        categories, names = _bands(values, edges)
    elif len(levels) > max_texts:
        common = np.sort(
            np.argsort(-np.bincount(codes[codes >= 0]), kind="stable")[: MAX_CATEGORIES - 1]
        )
        categories = np.where(
            np.isin(categories, common), np.searchsorted(common, categories), len(common)
        )
        names = [*(levels[at] for at in common), "(all others)"]
    used, codes = np.unique(np.append(categories, len(names))[codes], return_inverse=True)
    names = [[*names, "(missing)"][at] for at in used]
    of_egos = codes[: len(tables[0])]
    of_alters = codes[len(tables[0]) :] if len(tables) > 1 else None
    return Categories(names, of_egos, of_alters)


def cleaning(survey: Survey) -> FrameAndDisplay:
    frame = survey.cleaning
    published = survey.published
    # The step that makes a record of each day of a diary adds egos, and drops none.
    dropped = (-frame[["egos", "alters"]].diff()).fillna(0).clip(lower=0).astype(int)
    header = ["Step", "Egos left", "Alters left", "Egos dropped", "Alters dropped"]
    counts = np.column_stack([frame[["egos", "alters"]], dropped])
    rows = [
        [step, *(f"{n:,}" for n in row)] for step, row in zip(frame["step"], counts, strict=True)
    ]
    if published:
        frame["paper"] = [published.get(step, "") for step in frame["step"]]
        header = [*header, "The paper"]
        rows = [[*row, said] for row, said in zip(rows, frame["paper"], strict=True)]
    return frame, Display("Cleaning the survey", header, rows)


def levels(survey: Survey, attributes: Sequence[str]) -> Display:
    """How many egos and alters have each level, or each band of a number, unweighted."""
    rows: list[Sequence[str] | None] = []
    for attribute in filter(None, map(survey.ego_table.find, attributes)):
        categories = categories_of(survey, attribute, {})
        rows.append([attribute])
        for at, name in enumerate(categories.names):
            alters = (
                "not known" if categories.alters is None else f"{(categories.alters == at).sum():,}"
            )
            rows.append([name, f"{(categories.egos == at).sum():,}", alters])
    return Display("Attributes after cleaning", ["", "Egos", "Alters"], rows)


def _on_groups(people: People, table: Table, name: str) -> str:
    sizes = np.bincount(table.column(name).entry + 1, people.counts * ~table.missing(name))
    sentence = f"{name} has {counted(int(np.count_nonzero(sizes)), 'group')}"
    sentence += f" of up to {sizes.max():,.0f} people"
    without = people.size - sizes.sum()
    return f"{sentence}, and {without:,.0f} are in none." if without >= 0.5 else f"{sentence}."


def _people_by_level(people: People, table: Table, name: str) -> dict[str, float]:
    """The people in each level, or in each band of a number that has many values."""
    column = table.column(name)
    if len(column.present) > MAX_LISTED_LEVELS and column.all_numbers:
        codes, levels = _bands(column.by_row(column.numbers, np.nan), None)
        codes[column.missing] = len(levels)
        levels.append("(missing)")
    else:
        categories = _categories([table], name, {}, MAX_LISTED_LEVELS)
        codes = categories.egos
        levels = categories.names
    counts = np.bincount(codes, people.counts)
    return {level: count for level, count in zip(levels, counts, strict=False) if count}


def population(people: People, needs: Needs) -> FrameAndDisplay:
    """How many of a population's people have each level, and how large their groups are."""
    people = people.present
    with warnings.catch_warnings(action="ignore", category=EgoergmWarning):  # They come again.
        table = with_needs_met(people.table, replace(needs, required=()), FactorCodes())
    used = filter(table.find, [*inputs(needs.attributes, needs.derived), *needs.attributes])
    single = (name for name in table.names if table.names.count(name) == 1)
    records = []
    rows: list[Sequence[str] | None] = []
    notes = []
    for name in each_once([*used, *(name for name in single if is_age(name) or is_sex(name))]):
        column = table.column(name)
        is_label = not column.all_numbers and len(column.present) > limits.LEVELS
        if name in needs.groups or is_label:
            notes.append(_on_groups(people, table, name))
            continue
        rows.append([name])
        for level, count in _people_by_level(people, table, name).items():
            records.append((name, level, count, count / people.size))
            rows.append([level, f"{count:,.0f}", percent(count / people.size)])
    rows += [None, ["All", f"{people.size:,.0f}", percent(1.0)]]
    frame = pd.DataFrame(records, columns=["attribute", "level", "people", "share"])
    return frame, Display("The population", ["", "People", "Share"], rows, " ".join(notes))


def _range(weights: Floats) -> str:
    return f"{weights.min() / weights.mean():.3g} to {weights.max() / weights.mean():.3g}"


def _effective_size(weights: Floats) -> float:
    """Kish's: how many egos of equal weight would give a mean as precise."""
    return float(weights.sum() ** 2 / (weights @ weights))


def calibration(survey: Survey) -> FrameAndDisplay:
    """Each margin before and after, with the weights' range and the effective size."""
    design = survey.design
    assert design.own_calibration is not None
    before = design.own_calibration.design_weights
    records = []
    rows: list[Sequence[str] | None] = []
    for margin in design.own_calibration.margins:
        rows.append([margin.name])
        egos = np.bincount(margin.level_of_ego[design.inside], minlength=len(margin.levels))
        shares = (
            margin.shares_under(before),
            margin.shares_under(design.sampled_weights),
            margin.shares,
        )
        for level, count, *own in zip(margin.levels, egos, *shares, strict=True):
            records.append((margin.name, level, count, *own))
            rows.append([level, f"{count:,}", *map(percent, own)])

    note = (
        f"The weights run from {_range(design.weights)} times their mean, and Kish's effective "
        f"size is {_effective_size(design.weights):,.0f} of {len(survey):,} egos. Before, they "
        f"ran from {_range(before[design.inside])}, and it was {_effective_size(before):,.0f}."
    )
    frame = pd.DataFrame(records, columns=["margin", "level", "egos", "before", "after", "census"])
    return frame, Display("Calibration", ["", "Egos", "Before", "After", "Census"], rows, note)


def choices(chosen: Sequence[LevelChoice]) -> Display:
    rows = [[item.term, listing(item.taken, 40), listing(item.left, 40)] for item in chosen]
    return Display("The levels that each term takes", ["Term", "Takes", "Leaves out"], rows)


def composition(survey: Survey, by_attribute: Mapping[str, Categories]) -> FrameAndDisplay:
    shares = survey.design.shares
    records = []
    rows: list[Sequence[str] | None] = []
    for attribute, categories in by_attribute.items():
        rows.append([attribute])
        for at in np.unique(categories.egos):
            count = int((categories.egos == at).sum())
            share = shares[categories.egos == at].sum()
            records.append(
                (attribute, categories.names[at], count, share * len(survey) / count, share)
            )
            rows.append(
                [categories.names[at], f"{count:,}", number(records[-1][3]), percent(share)]
            )
    rows += [None, ["All", f"{len(survey):,}", number(1), percent(1)]]
    frame = pd.DataFrame(records, columns=["attribute", "level", "egos", "mean_weight", "share"])
    header = ["", "Egos", "Mean weight", "Composition"]
    return frame, Display(
        "The egos and their weighted composition",
        header,
        rows,
        "Weights are scaled to a mean of 1.",
    )


def degree_by(survey: Survey, attribute: str, categories: Categories) -> FrameAndDisplay:
    degrees = np.rint(survey.degrees).astype(int)
    top = min(int(degrees.max()), MAX_DEGREE_COLUMN)
    columns = [*map(str, range(top)), f"{top}+" if top < degrees.max() else str(top)]
    members = {categories.names[at]: categories.egos == at for at in np.unique(categories.egos)}
    records = []
    rows = []
    for level, chosen in [*members.items(), ("Overall", np.ones(len(survey), dtype=bool))]:
        weights = survey.design.weights * chosen / (survey.design.weights @ chosen)
        shares = np.bincount(np.minimum(degrees, top), weights)
        mean = weights @ survey.degrees
        records += [
            (level, degree, share, mean) for degree, share in zip(columns, shares, strict=True)
        ]
        rows.append([level, *map(percent, shares), number(mean)])
    frame = pd.DataFrame(records, columns=["level", "degree", "share", "mean_degree"])
    return frame, Display(
        f"Weighted degree distribution, by {attribute}", ["Degree", *columns, "Mean"], rows
    )


def mixing(survey: Survey, attribute: str, categories: Categories) -> FrameAndDisplay:
    title = f"Weighted mixing matrix, by {attribute}"
    columns = ["ego", "alter", "share"]
    if categories.alters is None or not len(categories.alters):
        return pd.DataFrame(columns=columns), Display(
            title, ["Ego"], [], f"No alter's {attribute} is known."
        )
    shares = np.zeros((len(categories.names),) * 2)
    weights = survey.design.weights[survey.owner] * survey.alter_weights
    np.add.at(shares, (categories.egos[survey.owner], categories.alters), weights)
    shares /= shares.sum()
    records = [
        (categories.names[a], categories.names[b], share)
        for (a, b), share in np.ndenumerate(shares)
    ]
    lines = zip([*categories.names, "Total"], [*shares, shares.sum(axis=0)], strict=True)
    rows = [[level, *map(percent, line), percent(line.sum())] for level, line in lines]
    note = "Shares of all nominations, with egos in rows and alters in columns."
    return pd.DataFrame(records, columns=columns), Display(
        title, ["Ego", *categories.names, "Total"], rows, note
    )
