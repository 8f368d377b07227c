"""Columns that are copied or computed from other columns."""

from collections.abc import Iterable, Mapping
from contextlib import suppress

from egoergm.errors import InputError
from egoergm.survey.cells import key
from egoergm.survey.expressions import evaluate
from egoergm.survey.table import Table
from egoergm.syntax.parser import parse


def _what(name: str) -> str:
    return f"the derived column {name}"


def _names(name: str, text: str) -> list[str]:
    return list(parse(str(text), _what(name)).names())


def as_read(name: str) -> str:
    """Where a column is kept once a derived one has taken its name."""
    return f"{name} (as read)"


def derive(table: Table, columns: Mapping[str, str], optional: bool = False) -> Table:
    """Add the columns in order. If `optional`, those that lack an input are left out.

    Deriving twice changes nothing, even where a column is computed from itself.
    """
    for name in columns:
        if table.find(as_read(name)):
            table = table.assign(name, table.column(as_read(name)))
    for name, text in columns.items():
        sources = _names(name, text)
        if not optional or all(map(table.find, sources)):
            column = evaluate(table, parse(str(text), _what(name)), _what(name))
            if key(name) in map(key, sources):
                table = table.assign(as_read(name), table.column(name))
            table = table.assign(name, column)
    return table


def with_columns(table: Table, columns: Mapping[str, str], role: str) -> Table:
    """Add the columns of `survey.columns`, in order. A column's name needs no backticks there."""
    for name, text in columns.items():
        what = f"survey.columns.{role}.{name}"
        column = (
            table.column(text) if table.find(text) else evaluate(table, parse(text, what), what)
        )
        table = table.assign(name, column)
    return table


def mentioned(texts: Iterable[str]) -> list[str]:
    """The columns that these names and expressions may refer to."""
    names = []
    for text in texts:
        names.append(text)
        with suppress(InputError):  # It is reported where it is evaluated.
            names += parse(text, "").names()
    return names


def inputs(attributes: Iterable[str], columns: Mapping[str, str]) -> list[str]:
    """The columns of the data that these attributes come from, each once."""
    names = list(attributes)
    for name, text in reversed(list(columns.items())):
        sources = _names(name, text)
        expanded = (sources if key(item) == key(name) else [item] for item in names)
        names = list({key(item): item for items in expanded for item in items}.values())
    return list({key(name): name for name in names}.values())


def needed(attributes: Iterable[str], columns: Mapping[str, str]) -> dict[str, str]:
    """The derived columns that these attributes depend on, in their order."""
    wanted, kept = {key(name) for name in attributes}, {}
    for name, text in reversed(list(columns.items())):
        if key(name) in wanted:
            kept[name] = text
            wanted.update(map(key, _names(name, text)))
    return dict(reversed(kept.items()))


def in_working_order(columns: Mapping[str, str]) -> dict[str, str]:
    """Each column after the new ones that it needs, for a mapping whose keys were sorted."""
    uses = {name: set(map(key, _names(name, text))) for name, text in columns.items()}
    waiting, ordered = list(columns), {}
    while waiting:
        new = {key(name) for name in waiting if key(name) not in uses[name]}
        name = next((name for name in waiting if not uses[name] & new), waiting[0])
        ordered[name] = columns[name]
        waiting.remove(name)
    return ordered
