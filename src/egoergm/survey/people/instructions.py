"""`Instructions` holds what is asked of one table of people, and records what was done to it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import yaml

from egoergm.config.sections import PeopleSection
from egoergm.io.tables.cells import as_number, key
from egoergm.io.tables.table import Table
from egoergm.survey.derived import Needs, inputs, mentioned
from egoergm.syntax.parser import Node


def as_yaml(keys: Mapping[str, Any]) -> str:
    """Return a mapping as one line of YAML, in braces."""
    line = yaml.safe_dump(
        dict(keys), default_flow_style=True, sort_keys=False, width=math.inf, allow_unicode=True
    )
    return str(line).strip()


def comparison(name: str, operator: str, level: str) -> str:
    """Return a condition on a column for the key filter, such as `year == 2020`."""
    value = level if math.isfinite(as_number(level)) else Node("constant", level).text()
    return f"{Node('name', name).text()} {operator} {value}"


def _keys_in(texts: Iterable[str]) -> set[str]:
    return set(map(key, mentioned(texts)))


@dataclass(frozen=True)
class Instructions:
    """The user's keys and the model's needs.

    place: where the user would write a key, as in "under population.actors".
    expects_counts: whether the table is for a margin. Where a table could be either, that makes it
        a census, while actors are then a roster, with a warning.
    has_known_marks: whether it is settled that 1.234 is a fraction or is thousands.
    waiting: the filters that have yet to act.
    left_out, remarks: phrases for the line that says what was read.
    """

    keys: PeopleSection
    needs: Needs
    place: str
    expects_counts: bool = False
    has_known_marks: bool = False
    waiting: Sequence[str] = ()
    left_out: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @cached_property
    def model_columns(self) -> list[str]:
        """The columns that the model's attributes are, or are computed from."""
        return [*inputs(self.needs.attributes, self.needs.derived), *self.needs.attributes]

    @cached_property
    def filter_columns(self) -> list[str]:
        """The columns that the filters read, directly or through derived columns."""
        names = [name for text in self.keys.filter for name in mentioned([text])[1:]]
        return [*inputs(names, self.needs.derived), *names]

    def uses(self, name: str) -> bool:
        """Whether the model reads this column, or one that the key columns computes from it."""
        used = set(map(key, self.model_columns))
        texts = (text for new, text in self.keys.columns.items() if key(new) in used)
        return key(name) in used or key(name) in _keys_in(texts)

    def filters_on(self, name: str) -> bool:
        return key(name) in map(key, self.filter_columns)

    def sums(self, name: str) -> bool:
        return key(name) in map(key, self.keys.sum)

    def may_hold_counts(self, table: Table) -> list[str]:
        """The unused columns, but for those that `sum` or `columns` gives another meaning."""
        copied = set(map(key, self.keys.columns.values()))
        return [name for name in self.unused(table) if not (self.sums(name) or key(name) in copied)]

    def has_missing_codes(self, name: str) -> bool:
        """Whether the key missing lists this column, or one that it is a copy of."""
        sources = [text for new, text in self.keys.columns.items() if key(new) == key(name)]
        return not set(map(key, self.keys.missing)).isdisjoint(map(key, [name, *sources]))

    def unused(self, table: Table) -> list[str]:
        """The columns that have a name of their own, and that nothing has given a meaning."""
        names = (name for name in table.names if name and table.names.count(name) == 1)
        return [name for name in names if not self.uses(name) and key(name) != "id"]

    def line(self, **keys: Any) -> str:
        """Return the YAML that adds to these keys, and where it goes: the end of a message."""
        for name, value in keys.items():
            present = getattr(self.keys, name)
            if isinstance(value, list):
                keys[name] = [*present, *value]
            elif isinstance(value, dict):
                keys[name] = {**present, **value}
        if self.keys.model_fields_set == {"file"}:
            return f"{as_yaml({'file': self.keys.file, **keys})} {self.place}"
        return f"{as_yaml(keys)[1:-1]} {self.place}"
