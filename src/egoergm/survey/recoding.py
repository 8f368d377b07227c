"""Missing-value codes and recodes are applied here, so that a value keeps its code and label."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from egoergm.io.tables.cells import as_level, as_number, as_text, key
from egoergm.io.tables.column import Column, objects
from egoergm.io.tables.table import Table
from egoergm.survey.expressions import warn_of_absent


def _labels_after(column: Column, moves: Mapping[str, str]) -> dict[str, str]:
    """A code that stays keeps its label. A vacant one takes that of the one value that moves in."""
    labels = {code: text for code, text in column.labels.items() if moves.get(code, code) == code}
    for code in set(moves.values()) - set(labels):
        arriving = {column.labels.get(old) for old, new in moves.items() if new == code}
        label = arriving.pop() if len(arriving) == 1 else None
        if label and not np.isnan(as_number(code)):
            labels[code] = label
    return labels


def recoded(column: Column, mapping: Mapping[Any, Any]) -> Column:
    """Replace values, matched by code or by label. None means missing; other values stay."""
    found = [(column.having(old), as_text(new)) for old, new in mapping.items()]
    texts = objects(column.texts)
    for hits, new in found:
        texts[hits] = new
    moves = {old: new for old, new in zip(column.texts, texts, strict=True) if old != new}
    # A text that is the label of a code that stays means that code.
    staying = {key(label): code for code, label in column.labels.items() if code not in moves}
    worded = any(new and np.isnan(as_number(new)) for _, new in found)
    if not worded:
        staying = {}
    moves = {old: staying.get(key(new), new) for old, new in moves.items()}
    texts = objects(moves.get(text, text) for text in column.texts)
    labels = _labels_after(column, moves)
    # A text is its own label, so that the other values are still known by theirs.
    labels |= {
        new: new for new in moves.values() if new and worded and labels and new not in labels
    }
    if worded and labels:
        labels |= {text: as_level(text) for text in texts if text and text not in labels}
    numbers = np.array([as_number(text) for text in texts], dtype=np.float64)
    return replace(
        column,
        codes=np.where(texts == objects(column.texts), column.codes, numbers)
        if column.numeric and not worded
        else texts,
        labels=labels,
        typed=None
        if column.typed is None
        else np.where(texts == column.codes, column.typed, texts),
        former=np.where(np.isnan(numbers), column.numbers, np.nan) if worded else column.former,
        renumbered=column.renumbered or (not worded and any(new for _, new in found)),
        undefined=None if column.undefined is None else column.undefined & (texts == "NaN"),
        order=tuple(dict.fromkeys(moves.get(level, level) for level in column.order)),
    )


def blank(table: Table, missing: Mapping[str, Sequence[Any]]) -> Table:
    for name, codes in missing.items():
        table = table.assign(name, recoded(table.column(name), dict.fromkeys(codes)))
    return table


def recode(table: Table, recodes: Mapping[str, Mapping[Any, Any]]) -> Table:
    for name, mapping in recodes.items():
        table = table.assign(name, recoded(table.column(name), mapping))
    return table


def warn_of_unused(table: Table, recodes: Mapping[str, Mapping[Any, Any]], role: str) -> None:
    for name, mapping in recodes.items():
        column = table.column(name)
        for old in mapping if len(table) else ():
            if not column.having(old).any():
                place = f"{table.source}, column '{table.require(name)}'"
                warn_of_absent(f"the recode of the {role}' {name}", old, column, place)
