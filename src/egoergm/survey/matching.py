"""These functions match alters to their egos, and ties to their alters, by identifier."""

import numpy as np
import pandas as pd

from egoergm.arrays import Flags, Ints
from egoergm.io.tables.table import Table


def _loosely(text: str) -> str:
    return text.casefold().lstrip("0")


def _places(known: list[str], wanted: list[str]) -> Ints:
    """Where each wanted identifier stands among the known, or −1, followed by −1 for code −1.

    Letter case and leading zeros are ignored where they tell no two known identifiers apart.
    """
    places = {text: at for at, text in enumerate(known)}
    found = [places.get(text, -1) for text in wanted]
    if -1 in found:
        loose = {_loosely(text): at for at, text in enumerate(known)}
        if len(loose) == len(known):
            found = [loose.get(_loosely(text), -1) for text in wanted]
    return np.array([*found, -1])


def filled_identifiers(table: Table, column: str) -> tuple[Ints, list[str]]:
    codes, texts = table.identifiers(column)
    if (codes < 0).any():
        raise table.fault(
            codes < 0, column, "the identifier is empty. Fill it in or remove the row."
        )
    return codes, texts


def ego_identifiers(egos: Table, column: str, noun: str = "ego") -> list[str]:
    """Each ego's identifier, checked to be present and its own."""
    codes, texts = filled_identifiers(egos, column)
    if len(texts) < len(codes):
        repeated = pd.Index(codes).duplicated()
        earlier = egos.rows[np.argmax(codes == codes[repeated][0])]
        problem = f"the {noun} {{}} is already in row {earlier}. Give each one row and its own id."
        raise egos.fault(repeated, column, problem)
    return [texts[code] for code in codes]


def find_owners(rows: Table, column: str, identifiers: list[str]) -> Ints:
    """The position of the identifier that each row names, or −1 if it names none of them."""
    codes, texts = rows.identifiers(column)
    return _places(identifiers, texts)[codes]


def refuse_unmatched(rows: Table, unmatched: Flags, column: str, egos: Table) -> None:
    """Raise an error if a row that has no ego would otherwise stay."""
    advice = "or drop all such rows with survey.unmatched: drop."
    if (empty := unmatched & rows.staying & rows.missing(column)).any():
        raise rows.fault(empty, column, f"the identifier is empty. Fill it in, {advice}")
    if (unknown := unmatched & rows.staying).any():
        problem = f"there is no ego {{}} in {egos.source}. Add that ego, {advice}"
        raise rows.fault(unknown, column, problem)


def tied_alters(ties: Table, tie_owners: Ints, alters: Table, owner: Ints, column: str) -> Ints:
    """(ties, 2) positions of the alters that each tie joins. A tie listed twice counts once."""
    codes, texts = filled_identifiers(alters, column)
    known = pd.Index(owner * len(texts) + codes)
    if known.has_duplicates:
        problem = "this ego already has an alter {}. Give each of an ego's alters its own id."
        raise alters.fault(known.duplicated(), column, problem)
    ends = []
    for end in ("source", "target"):
        end_codes, end_texts = filled_identifiers(ties, end)
        places = _places(texts, end_texts)[end_codes]
        ends.append(known.get_indexer(np.where(places < 0, -1, tie_owners * len(texts) + places)))
        if (ends[-1] < 0).any():
            problem = f"this ego has no alter {{}} in {alters.source}. Add it, or remove the row."
            raise ties.fault(ends[-1] < 0, end, problem)
    if (ends[0] == ends[1]).any():
        raise ties.fault(
            ends[0] == ends[1], "target", "an alter is tied to itself. Remove the row."
        )
    return np.unique(np.sort(np.column_stack(ends), axis=1), axis=0)
