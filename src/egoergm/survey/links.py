"""Match alters to their egos, and ties to their alters, by identifier."""

import numpy as np
import pandas as pd

from egoergm.arrays import Ints
from egoergm.survey.table import Table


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


def _filled(table: Table, column: str) -> tuple[Ints, list[str]]:
    codes, texts = table.identifiers(column)
    if (codes < 0).any():
        raise table.fault(
            codes < 0, column, "the identifier is empty. Fill it in or remove the row."
        )
    return codes, texts


def ego_identifiers(egos: Table, column: str, noun: str = "ego") -> list[str]:
    """Each ego's identifier, checked to be present and its own."""
    codes, texts = _filled(egos, column)
    if len(texts) < len(codes):
        repeated = pd.Index(codes).duplicated()
        earlier = egos.rows[np.argmax(codes == codes[repeated][0])]
        problem = f"the {noun} {{}} is already in row {earlier}. Give each one row and its own id."
        raise egos.fault(repeated, column, problem)
    return [texts[code] for code in codes]


def owners(rows: Table, column: str, identifiers: list[str], egos: Table) -> Ints:
    """The position of the ego that each row names."""
    codes, texts = _filled(rows, column)
    found = _places(identifiers, texts)[codes]
    if (found < 0).any():
        problem = f"there is no ego {{}} in {egos.source}. Add that ego, or remove the row."
        raise rows.fault(found < 0, column, problem)
    return found


def tied_alters(ties: Table, tie_owners: Ints, alters: Table, owner: Ints, column: str) -> Ints:
    """(ties, 2) positions of the alters that each tie joins. A tie listed twice counts once."""
    codes, texts = _filled(alters, column)
    known = pd.Index(owner * len(texts) + codes)
    if known.has_duplicates:
        problem = "this ego already has an alter {}. Give each of an ego's alters its own id."
        raise alters.fault(known.duplicated(), column, problem)
    ends = []
    for end in ("source", "target"):
        end_codes, end_texts = _filled(ties, end)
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
