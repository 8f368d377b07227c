"""A census is put into a model's terms here.

Where the model reads a column of groups as numbers, they are spread over their single years. Where
a survey or a fit has its own age groups or words for the sexes, the census gets those.
"""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from egoergm.errors import EgoergmWarning, InputError
from egoergm.io.tables.cells import key
from egoergm.io.tables.column import Column
from egoergm.io.tables.ranges import group_spans
from egoergm.io.tables.table import Table
from egoergm.survey.derived import Needs, derivable, derive, inputs, needed, sources_of
from egoergm.survey.expressions import Evaluation
from egoergm.survey.factors import FactorCodes
from egoergm.survey.people import age_groups, names
from egoergm.syntax.parser import parse


def columns_used(table: Table, needs: Needs) -> list[str]:
    """The table's columns that the attributes are, or come from."""
    lacking = {name: text for name, text in needs.derived.items() if not table.find(name)}
    return list(filter(table.find, inputs(needs.attributes, lacking)))


def with_sexes_as(table: Table, name: str, words: Sequence[str]) -> Table:
    """The table with these words for the sexes in this column, such as F for Females."""
    rows, labels = table.levels(name)
    known = set(map(key, words))
    new_labels = list(labels)
    for sex in ("female", "male"):
        own = {word for word in words if names.sex_of(word) == sex}
        for at, label in enumerate(labels):
            if len(own) == 1 and key(label) not in known and names.sex_of(label) == sex:
                new_labels[at] = min(own)
    return table if new_labels == labels else table.assign(name, Column.of_texts(rows, new_labels))


def is_read_as_number(census: Table, name: str, needs: Needs) -> bool:
    """Whether the model needs this column's ranges as numbers, and never as levels."""
    uses = []
    for column, text in needed(needs.attributes, needs.derived).items():
        if key(name) in map(key, sources_of(column, text, census)):
            # A range that any expression can read, however the census writes its own.
            probe = census.assign(name, Column.of_texts(np.zeros(len(census), int), ["0-1"]))
            evaluation = Evaluation(_derived(probe, needs, before=column), column)
            with warnings.catch_warnings(action="ignore"), suppress(InputError):
                evaluation.column(parse(text, column))
            read = (node.value for node in evaluation.ranges_read if node.kind == "name")
            uses.append(key(name) in map(key, read))
    is_replaced = key(name) in map(key, needs.derived)
    if key(name) in map(key, needs.attributes) and not is_replaced:
        uses.append(key(name) in map(key, needs.numeric))
    return bool(uses) and all(uses)


def _derived(census: Table, needs: Needs, before: str | None = None) -> Table:
    """The census with the derived columns that it can have, in silence. Faults come again later."""
    columns = needed(needs.attributes, needs.derived)
    names = list(columns)[: list(columns).index(before) if before else None]
    earlier: Mapping[str, str] = {name: columns[name] for name in names}
    with warnings.catch_warnings(action="ignore", category=EgoergmWarning), suppress(InputError):
        (census,) = derive([census], derivable(census, earlier), FactorCodes())
    return census


def _in_single_years(census: Table, name: str, needs: Needs) -> Table:
    years = age_groups.in_single_years(census, name)
    others = [item for item in columns_used(census, needs) if key(item) != key(name)]
    years.refuse_overlaps([years.table.levels(item).of_rows for item in others])

    # An open group has no end of its own, so it ends where the model's bands do.
    derived = _derived(years.table, needs)
    bands = [item for item in needs.required if item not in needs.numeric and derived.find(item)]
    is_open = years.groups.by_row(np.isinf(group_spans(years.groups.texts)[:, 1]), False)
    years = years.without(is_open & np.any([derived.missing(item) for item in bands], axis=0))

    derived = _derived(years.table, needs)
    for item in bands:
        years.note_splits(derived.levels(item).of_rows, item)
    return years.table


def groups_read_as_numbers(census: Table, needs: Needs) -> list[str]:
    """The columns that have groups such as 0-4 where the model needs numbers."""
    used = filter(census.find, inputs(needs.attributes, needs.derived))
    grouped = (name for name in used if age_groups.is_grouped(census, name))
    return [name for name in grouped if is_read_as_number(census, name, needs)]


def with_numbers_for_groups(census: Table, needs: Needs) -> Table:
    """Spread the groups of each column that is needed as a number over their single years."""
    for name in groups_read_as_numbers(census, needs):
        census = _in_single_years(census, name, needs)
    return census


def in_ranges_of(census: Table, like: Table, columns: Iterable[str]) -> Table:
    """Where the other table's levels are ranges, the census with its own groups put into those."""
    for name in filter(census.find, filter(like.find, columns)):
        known = like.levels(name).names if age_groups.is_grouped(like, name) else []
        has_others = known and set(map(key, census.levels(name).names)) - set(map(key, known))
        if has_others and age_groups.are_separate_ranges(known):
            census = age_groups.regrouped(census, name, known)
    return census
