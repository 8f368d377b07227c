"""Columns are copied or computed from other columns here, for egos and alters alike.

A derived column may use earlier ones, so this module also traces which columns each one rests on.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from egoergm.errors import InputError
from egoergm.io.tables.cells import each_once, key
from egoergm.io.tables.table import Table
from egoergm.survey.expressions import Evaluation, evaluate
from egoergm.survey.factors import FactorCodes
from egoergm.syntax.parser import NAMED_VALUES, parse


@dataclass(frozen=True)
class Needs:
    """What a model asks of its data.

    attributes: the columns that its terms read. derived: the columns that it computes.
    required: the attributes that a report must have. numeric: those that are read as numbers.
    groups: those whose groups confine the ties, such as a household's number.
    """

    attributes: Sequence[str]
    derived: Mapping[str, str]
    required: Sequence[str]
    numeric: Sequence[str]
    groups: Sequence[str] = ()

    def with_attributes(self, names: Sequence[str]) -> "Needs":
        """These needs, and also some categorical attributes that every report must have."""
        attributes = each_once([*self.attributes, *names])
        return replace(self, attributes=attributes, required=each_once([*self.required, *names]))

    def with_columns(self, names: Sequence[str], numeric: Sequence[str] = ()) -> "Needs":
        """These needs, and also some columns of the data, of which a few may be read as numbers.

        A column that the attributes rest on already is still read as they read it.
        """
        used = set(map(key, [*self.attributes, *inputs(self.attributes, self.derived)]))
        new = [name for name in each_once([*names, *numeric]) if key(name) not in used]
        numbers = [*self.numeric, *(name for name in numeric if name in new)]
        return replace(self, attributes=[*self.attributes, *new], numeric=numbers)


def _what(name: str) -> str:
    return f"the derived column {name}"


def _names(name: str, columns: Mapping[str, str]) -> list[str]:
    """The columns that one of the derived columns reads.

    T and F are not the columns t and f. So unless they are derived too, they come in the backticks
    with which `Table.find` asks for an exact name.
    """
    names = parse(str(columns[name]), _what(name)).names()
    return [f"`{item}`" if item in NAMED_VALUES and item not in columns else item for item in names]


def as_read(name: str) -> str:
    """Where a column is kept once a derived one has taken its name."""
    return f"{name} (as read)"


def sources_of(name: str, text: str, table: Table) -> list[str]:
    """The columns that a derived one reads. T and F are columns only if the table has them."""
    names = parse(str(text), _what(name)).names()
    return [source for source in names if source not in NAMED_VALUES or source in table.names]


def restored(table: Table, names: Iterable[str]) -> Table:
    """The table with the columns that these derived ones have replaced."""
    for name in names:
        if table.find(as_read(name)):
            table = table.assign(name, table.column(as_read(name)))
    return table


def derive(tables: Sequence[Table], columns: Mapping[str, str], codes: FactorCodes) -> list[Table]:
    """Add the columns in order. A table after the first gets those whose inputs it has.

    Deriving twice changes nothing, even where a column is computed from itself.
    """
    tables = [restored(table, columns) for table in tables]
    for name, text in columns.items():
        node = parse(str(text), _what(name))
        sources = sources_of(name, text, tables[0])
        able = [at for at, table in enumerate(tables) if not at or all(map(table.find, sources))]
        alike = [tables[at] for at in able]
        for at, table in zip(able, alike, strict=True):
            column = Evaluation(table, _what(name), codes, alike).column(node)
            if key(name) in map(key, sources):
                table = table.assign(as_read(name), table.column(name))
            tables[at] = table.assign(name, column)
    return tables


def derivable(table: Table, columns: Mapping[str, str]) -> dict[str, str]:
    """The columns whose inputs the table has, or gets from earlier ones."""
    found: dict[str, str] = {}
    for name, text in columns.items():
        made = set(map(key, found))
        sources = sources_of(name, text, table)
        if all(table.find(source) or key(source) in made for source in sources):
            found[name] = text
    return found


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
    for name in reversed(list(columns)):
        sources = _names(name, columns)
        expanded = (sources if key(item) == key(name) else [item] for item in names)
        names = each_once(item for items in expanded for item in items)
    return each_once(names)


def needed(attributes: Iterable[str], columns: Mapping[str, str]) -> dict[str, str]:
    """The derived columns that these attributes depend on, in their order."""
    wanted = {key(name) for name in attributes}
    kept = {}
    for name, text in reversed(list(columns.items())):
        if key(name) in wanted:
            kept[name] = text
            wanted.update(map(key, _names(name, columns)))
    return dict(reversed(kept.items()))


def in_working_order(columns: Mapping[str, str]) -> dict[str, str]:
    """Each column after the new ones that it needs, for a mapping whose keys were sorted."""
    uses = {name: set(map(key, _names(name, columns))) for name in columns}
    waiting = list(columns)
    ordered = {}
    while waiting:
        new = {key(name) for name in waiting if key(name) not in uses[name]}
        name = next((name for name in waiting if not uses[name] & new), waiting[0])
        ordered[name] = columns[name]
        waiting.remove(name)
    return ordered
