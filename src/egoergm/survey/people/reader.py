"""`read_people` takes a file or a frame to checked `People`, for every route that has one.

It applies the user's keys, and finds whether the table is a roster or a census. A census then loses
its totals, is checked not to repeat its people, and has its ages put into the model's terms.
"""

from dataclasses import replace

import numpy as np

from egoergm.errors import InputError, counted, inform, warn
from egoergm.io.tables.cells import key
from egoergm.io.tables.table import Table
from egoergm.survey.derived import Needs, as_read, mentioned
from egoergm.survey.people import (
    ages,
    blocks,
    columns,
    counts,
    filters,
    ids,
    model_levels,
    names,
    oddities,
    repeats,
    summary,
    totals,
)
from egoergm.survey.people.files import GivenPeople, PeopleFile, may_be_a_census
from egoergm.survey.people.instructions import Instructions
from egoergm.survey.people.people import People


def _with_keys_applied(table: Table, instructions: Instructions) -> tuple[Table, Instructions]:
    """Return the table with its missing codes, new columns and first filters, and what is left."""
    keys = instructions.keys
    new = set(map(key, keys.columns))
    of_new_columns = [name for name in keys.missing if key(name) in new and name not in table.names]
    of_own_columns = [name for name in keys.missing if name not in of_new_columns]
    table = columns.with_missing_codes(table, instructions, of_own_columns)
    table, instructions = filters.filtered_at_once(table, instructions, has_new_columns=False)
    table = columns.with_new_columns(table, instructions)
    table = columns.with_missing_codes(table, instructions, of_new_columns)
    for name in keys.sum:
        table.require(name)
    return filters.filtered_at_once(table, instructions, has_new_columns=True)


def _roster(table: Table, instructions: Instructions) -> People:
    """The people of a table with a row for each, who keep all their columns."""
    if instructions.keys.sum:
        raise InputError(
            f"{table.source} has a row for each person, so the key sum has nothing to add up. "
            "Leave it out, or name the column of counts: write "
            f"{instructions.line(count='COLUMN')}."
        )
    table = columns.without_replaced(table, instructions)
    age = columns.age_column(table, instructions)
    for own, wanted in columns.usual_names(table, instructions, age).items():
        table = table.assign(wanted, table.column(own))
        instructions.remarks.append(f"Took {own} for {wanted}.")
    columns.require_wanted_columns(table, instructions)
    table = filters.filtered(table, instructions.waiting, instructions)
    needs_age = any(map(names.is_age, columns.wanted_columns(table, instructions)))
    if age and needs_age and instructions.has_missing_codes(age):
        table = ages.without_unknown_ages(table, np.ones(len(table)), age, instructions)
    own_ids = ids.checked_ids(table, instructions)
    return People(table, np.ones(len(table)), is_roster=True, ids=own_ids)


def _counted_once(census: Table, instructions: Instructions) -> Table:
    """The census without its totals and subtotals, checked not to repeat its people."""
    others = [name for name in columns.readable(census) if key(name) not in ("count", "id")]
    grouped = (name for name in others if columns.has_mostly_ranges(census, name))
    age = columns.age_column(census, instructions) or next(grouped, None)
    ranges = age if age in others and age and ages.has_ages(census, age) else None
    sex = columns.sex_column(census, instructions) or ""
    sources = mentioned([instructions.keys.columns.get(sex, sex)])
    sex_keys = set(map(key, [sex, *sources, *map(as_read, sources)]))
    sexes = [name for name in others if key(name) in sex_keys]
    cells = [name for name in others if name in (age, *sexes) or instructions.uses(name)]
    unused = [name for name in others if name not in cells]

    repeats.refuse_repeated_people(census, unused, cells, instructions)
    # The file's own codes come before a column that is computed from them, which may hide a total.
    in_order = [*unused, *sorted(cells, key=instructions.keys.columns.__contains__)]
    classifiers = [name for name in in_order if name != ranges]
    has_age = ages.rows_with_age(census, ranges)
    census = totals.without_totals(census, classifiers, cells, has_age, sexes, instructions)
    if ranges:
        census = ages.without_age_totals(census, ranges, cells, instructions)
    repeats.check_added_columns(census, unused, cells, instructions)
    if ranges and columns.has_mostly_ranges(census, ranges):
        repeats.warn_of_repeated_ages(census, ranges, [*cells, *unused], instructions)
    return census


def _with_model_ages(census: Table, egos: Table | None, instructions: Instructions) -> Table:
    """The census with its ages checked and under the model's name, if the model wants them."""
    if not (age := columns.age_column(census, instructions)):
        return census
    wanted = columns.wanted_columns(census, instructions)
    own = [name for name in wanted if key(name) == key(age)]
    bands = [name for name in wanted if names.holds_ages(name) and not census.find(name)]
    renaming = columns.usual_names(census, instructions, age)
    if not (own or bands or age in renaming):
        return census
    name = age if own else renaming.get(age) or bands[0]
    is_number = model_levels.is_read_as_number(census.renamed(age, name), name, instructions.needs)
    if is_number or census.missing(age).any():
        census = ages.without_unknown_ages(census, census.numbers("count"), age, instructions)
    if is_number:
        ages.refuse_other_labels(census, age, instructions)
    census = ages.as_plain_numbers(census, age)

    # Round ages are in doubt where they go into bands, unless the egos have no others either.
    is_in_doubt = is_number or instructions.filters_on(name)
    if egos is not None and egos.find(name):
        is_in_doubt = bool(set(egos.levels(name).names) - set(census.levels(age).names))
    if not (own and names.LOWER_LIMIT_NAME.fullmatch(key(age))):
        census = ages.with_groups_for_limits(census, age, is_in_doubt, instructions)
    oddities.warn_of_gap(census, age, name, instructions)
    return census.renamed(age, name)


def _in_the_models_terms(census: Table, instructions: Instructions) -> People:
    """The people of a checked census, with single years where those are needed."""
    for own, wanted in columns.usual_names(census, instructions, None).items():
        census = census.renamed(own, wanted)
    columns.require_wanted_columns(census, instructions)
    census = model_levels.with_numbers_for_groups(census, instructions.needs)
    census = filters.filtered_census(census, instructions)
    people = census.numbers("count")
    if not people.any():
        raise InputError(f"{census.source}: every count is zero.")
    own_ids = None
    if (people[people > 0] == 1).all():
        own_ids = ids.checked_ids(census, instructions)
    elif census.find("id"):
        instructions.remarks.append("Its ids name rows and not people, who are numbered from 1.")
    attributes = census if instructions.uses("count") else census.without("count")
    return People(attributes, people, ids=own_ids)


def _warn_of_oddities(people: People, instructions: Instructions) -> None:
    table = people.table
    for name in filter(
        names.is_age, filter(table.find, columns.wanted_columns(table, instructions))
    ):
        oddities.warn_of_great_ages(table, people.counts, name, instructions)
    for name in filter(table.find, instructions.needs.groups):
        oddities.warn_of_large_group(table, people.counts, name, instructions)


def read_people(
    file: PeopleFile, needs: Needs, *, egos: Table | None = None, whole: bool = False
) -> People:
    """Read a roster or a census, and return its people with the columns that a model needs.

    `egos` are those whose margin the table is, if it is one. `whole` says that the other columns
    will be wanted too, which saves a second pass over a file.
    """
    instructions = Instructions(
        keys=file.keys,
        needs=needs,
        place=file.place,
        expects_counts=egos is not None,
        has_known_marks=file.has_known_marks,
        waiting=file.keys.filter,
    )
    notes: list[str] = []
    original = file.table(instructions, notes, whole)
    if not len(original):
        raise InputError(f"{original.source} has no actors: there is no row below its header.")
    table = original
    if may_be_a_census(table.names, file.keys.count) and not table.find("id"):
        table = blocks.with_merged_cells_filled(table, instructions)
    table, instructions = _with_keys_applied(table, instructions)

    if (census := counts.as_census(table, instructions)) is None:
        for note in notes:  # In a roster, such a row may be a person of whom little is known.
            warn(note)
        people = _roster(table, instructions)
        table = people.table
    else:
        if notes:
            instructions.left_out.append(counted(len(notes), "closing note"))
        census = _counted_once(columns.without_copied(census, instructions), instructions)
        table = _with_model_ages(columns.without_replaced(census, instructions), egos, instructions)
        people = _in_the_models_terms(table, instructions)
    _warn_of_oddities(people, instructions)

    open_from = summary.start_of_open_group(table, columns.age_column(table, instructions))
    return replace(
        people,
        used_ids=ids.ids_in_file(original, people.ids, instructions),
        summary=summary.summary_of(people, open_from, instructions),
        instructions=instructions,
    )


def people_from(given: GivenPeople | PeopleFile, needs: Needs, whole: bool = False) -> People:
    """Read the actors that a function or a command was given, and log what was read."""
    file = given if isinstance(given, PeopleFile) else PeopleFile.of(given)
    people = read_people(file, needs, whole=whole)
    inform(people.summary)
    return people
