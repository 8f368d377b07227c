"""R stores some vectors in compact forms, which its manuals call ALTREP.

Since version 3.5, R may write a vector as the name of a class, a state and the attributes. These
are the classes of base R that do so. Those of packages such as arrow and vroom write plain vectors.

    compact_intseq, compact_realseq   the length, the first value and the step, as from 10:1
    deferred_string                   numbers and the option scipen, as from as.character(numbers)
    wrap_integer, wrap_string, ...    a vector and notes on its order, as from sort()

rdata can expand these, but it cuts a falling sequence short, spells a missing number as a text, and
expands every vector in the file, however long. So they are expanded here, once they are used.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from egoergm import limits

# R's NA is the NaN whose lower half is this number.
NA_PAYLOAD = 1954


def _referent(parsed: Any) -> Any:
    while parsed.info.type.name == "REF":
        parsed = parsed.referenced_object
    return parsed


def _retyped(parsed: Any, type_name: str, value: Any) -> Any:
    info = replace(parsed.info, type=type(parsed.info.type)[type_name], gp=0)
    return replace(parsed, info=info, value=value, attributes=None)


def _number_as_text(number: float, scipen: int) -> str:
    """As R writes a double: with up to 15 digits, in the notation that is shorter."""
    if not math.isfinite(number):
        return str(number).replace("inf", "Inf").replace("nan", "NaN")
    rounded = float(f"{number:.15g}") + 0.0
    fixed = np.format_float_positional(rounded, trim="-")
    scientific = np.format_float_scientific(rounded, trim="-", exp_digits=2)
    return fixed if len(fixed) <= len(scientific) + scipen else scientific


def _as_texts(numbers: Any, scipen: int) -> list[str | None]:
    """What as.character() gives, with None for NA."""
    if numbers.info.type.name == "INT":
        return [None if item is None else str(item) for item in np.ma.array(numbers.value).tolist()]
    values = np.asarray(numbers.value, dtype=np.float64)
    missing = np.isnan(values) & (values.view(np.uint64) % 2**32 == NA_PAYLOAD)
    return [
        None if absent else _number_as_text(value, scipen)
        for value, absent in zip(values.tolist(), missing, strict=True)
    ]


def _contents(parsed: Any, form: str, state: Any) -> Any:
    if form in ("compact_intseq", "compact_realseq"):
        length, first, step = state.value
        if length <= limits.ROWS:
            values = first + step * np.arange(length)
            if form == "compact_intseq":
                return _retyped(parsed, "INT", values.astype(np.int32))
            return _retyped(parsed, "REAL", values)
    elif form == "deferred_string":
        numbers, scipen = map(expanded, state.value)
        if numbers.info.type.name in ("INT", "REAL"):
            texts = _as_texts(numbers, int(scipen.value[0]))
            chars = {text: _retyped(parsed, "CHAR", text and text.encode()) for text in set(texts)}
            return _retyped(parsed, "STR", [chars[text] for text in texts])
    elif form.startswith("wrap_"):
        return expanded(state.value[0])
    return parsed


def attributes_of(parsed: Any) -> Any:
    """The list of an object's attributes, for which a compact vector need not be expanded."""
    parsed = _referent(parsed)
    return parsed.value[2] if parsed.info.type.name == "ALTREP" else parsed.attributes


def expanded(parsed: Any) -> Any:
    """The parsed object as a plain one. One of an unknown form, or too long, stays an ALTREP."""
    parsed = _referent(parsed)
    if parsed.info.type.name != "ALTREP":
        return parsed
    description, state, attributes = parsed.value
    form = _referent(description.value[0]).value.value.decode()
    return replace(_contents(parsed, form, state), attributes=attributes)


def is_compact_vector(parsed: Any) -> bool:
    """Whether the object is a compact form of anything but a list."""
    parsed = _referent(parsed)
    if parsed.info.type.name != "ALTREP":
        return False
    return bool(_referent(parsed.value[0].value[0]).value.value != b"wrap_list")
