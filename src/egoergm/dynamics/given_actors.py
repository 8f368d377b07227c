"""What users give to a world's `add`, `remove` and `update` is read and checked here."""

from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from egoergm.arrays import Ints
from egoergm.dynamics.actor_expressions import SomeActors
from egoergm.dynamics.present_actors import PresentActors
from egoergm.errors import InputError, listing, suggestion
from egoergm.io.tables.cells import as_text, key
from egoergm.io.tables.table import Table
from egoergm.sampling import check_actor_count, round_counts
from egoergm.simulation.actors import HIDDEN_ACTIVITY
from egoergm.survey.people import GivenPeople, People, PeopleFile, read_people


def _are_plain_arrays(given: Mapping[Any, Any]) -> bool:
    """Whether these are columns as they stand. A frame of them would take a millisecond to make."""
    are_arrays = all(type(values) is np.ndarray and values.ndim == 1 for values in given.values())
    return are_arrays and len(set(map(len, given.values()))) == 1


def _as_columns(given: Any, noun: str) -> tuple[list[tuple[Any, np.ndarray]], int]:
    """Return each column with its name, and the number of rows."""
    if isinstance(given, Mapping) and _are_plain_arrays(given):
        columns = [
            (name, values.astype(object) if values.dtype.kind == "U" else values)
            for name, values in given.items()
        ]
        return columns, len(columns[0][1])
    if isinstance(given, Mapping):
        try:
            given = pd.DataFrame(given, copy=False)
        except ValueError as error:
            raise InputError(f"The {noun} must be columns of one length: {error}.") from None
    if not isinstance(given, pd.DataFrame):
        given = Table.of(given, noun).as_typed()
    if key(str(given.index.name)) == "id" and "id" not in given:
        given = given.reset_index()
    return [(name, values.to_numpy()) for name, values in given.items()], len(given)


def _own_columns(actors: PresentActors, given: Any, noun: str) -> SomeActors:
    """The given columns, spelled as the actors' are, and without those that are computed."""
    spellings = {key(name): name for name in ["count", HIDDEN_ACTIVITY, *actors.names]}
    columns = {}
    named, count = _as_columns(given, noun)
    for name, values in named:
        own = name if name in actors.names else spellings.get(key(str(name)), as_text(name))
        if own in columns:
            raise InputError(f"The {noun} have two columns '{own}'.")
        columns[own] = values
    keys = {key(name): name for name in columns}
    for name in actors.computed.keys() & keys.keys():
        if keys.keys().isdisjoint(actors.computed[name]):
            raise InputError(
                f"{keys[name]} is computed from {listing(actors.computed[name])}. Give that."
            )
        del columns[keys[name]]
    return SomeActors.given(columns, count, noun)


def given_rows(actors: PresentActors, ids: Any) -> Ints:
    """The rows of the actors with these ids."""
    wanted = np.atleast_1d(list(ids) if isinstance(ids, set | frozenset | Iterator) else ids)
    if wanted.ndim > 1 or wanted.dtype.kind == "b":
        raise InputError("Give the actors as a list of their ids.")
    rows = actors.find(wanted)
    if (rows < 0).any():
        raise InputError(f"There is no actor with the id {listing(wanted[rows < 0], 5)}.")
    return rows


def _rows_of_people(
    file: PeopleFile, actors: PresentActors, like: Table, also: Sequence[str] = ()
) -> People:
    """Read newcomers as any table of people is, and return them with a row for each."""
    needs = actors.needs.with_columns(also)
    people = read_people(file, needs, whole=True).in_levels_of(like, needs)
    check_actor_count(people.size)
    return people.take(np.repeat(np.arange(len(people.table)), round_counts(people.counts)))


def _from_columns(newcomers: SomeActors, actors: PresentActors, like: Table) -> SomeActors:
    """Newcomers who may be a census. A column that the reader leaves alone keeps its values."""
    table = newcomers.table
    if table.find("count"):
        counts = table.numbers("count")
        if not (counts >= 0).all() or (counts % 1).any():
            raise InputError("The newcomers' counts must be whole numbers, and not negative.")
        if not counts.any():
            return newcomers.take(np.zeros(0, dtype=int))
    # The world's other columns are attributes too, and never counts.
    also = [name for name in actors.names if table.find(name) and name != "id"]
    rows = _rows_of_people(PeopleFile.of(table, "newcomers"), actors, like, also).table
    changed = rows.select(name for name, cells in rows.columns if not isinstance(cells, int))
    columns = {
        name: newcomers[name][rows.rows - 1] for name in rows.names if name not in changed.names
    }
    columns |= {name: values.to_numpy() for name, values in changed.readable().items()}
    return SomeActors.given(columns, len(rows), "newcomers")


def _from_file(given: GivenPeople, actors: PresentActors, like: Table) -> SomeActors:
    people = _rows_of_people(PeopleFile.of(given, "newcomers"), actors, like)
    table = people.table.without("id") if people.table.find("id") else people.table
    frame = table.as_typed() if people.ids is None else table.as_typed().assign(id=people.ids)
    return _own_columns(actors, frame, "newcomers")


def given_newcomers(actors: PresentActors, given: Any, like: Table) -> SomeActors:
    """A row for each, with an id. `like` has the fit's words for the sexes, and its age groups."""
    has_keys = isinstance(given, Mapping) and "file" in given and "file" not in actors.names
    if has_keys or isinstance(given, str | PathLike):
        newcomers = _from_file(given, actors, like)
    else:
        newcomers = _own_columns(actors, given, "newcomers")
        # With the world's own columns and no others, each row is one actor as it stands.
        if len(newcomers) and not set(newcomers.names) <= set(actors.names):
            newcomers = _from_columns(newcomers, actors, like)
    columns = {name: newcomers[name] for name in newcomers.names}
    check_actor_count(len(actors) + len(newcomers))
    if "id" in columns:
        if columns["id"].dtype.kind == "u":  # Beside signed ones, these would become floats.
            columns["id"] = columns["id"].astype(np.int64)
        ids = pd.Series(columns["id"])
        bad = ids.isna() | ids.duplicated() | (actors.find(columns["id"]) >= 0)
        if bad.any():
            raise InputError(f"A newcomer needs an id of their own, unlike {listing(ids[bad], 5)}.")
    elif actors.has_numbers_as_ids:
        columns["id"] = actors.new_ids(len(newcomers))
    else:
        raise InputError("The actors' ids are texts, so newcomers need a column id.")
    return SomeActors.given(columns, len(newcomers), "newcomers")


def given_changes(actors: PresentActors, given: Any) -> SomeActors:
    """The actors whom the changes name, with each column replaced in which something changes."""
    columns = dict(_own_columns(actors, given, "changes").replaced)
    if "id" not in columns:
        raise InputError("The changes need a column id, to say whose they are.")
    ids = columns.pop("id")
    rows = given_rows(actors, ids)
    if not (rows[1:] > rows[:-1]).all() and (twice := pd.Series(rows).duplicated()).any():
        raise InputError(f"The changes name {listing(ids[twice], 5)} more than once.")
    replaced = {}
    for name, values in columns.items():
        if name not in actors.names:
            raise InputError(
                f"The actors have no column '{name}'. {suggestion(name, actors.names)}"
            )
        if values.dtype.kind == "O":
            values = np.where(pd.isna(values), np.nan, values)
        old = actors.columns[name]
        # Where everybody ages, the first few show that already.
        is_same = values.dtype.kind == old.dtype.kind and all(
            np.array_equal(old[rows[:stop]], values[:stop]) for stop in (8, None)
        )
        if not is_same:
            replaced[name] = values
    return SomeActors.of(actors.columns, rows, "changes", replaced)
