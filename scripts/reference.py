"""Print the reference page of all that `egoergm` exports."""

import inspect
import re
import sys
from functools import cached_property
from typing import Any

import egoergm

# Members that only the library's other parts use.
INTERNAL = {
    *("targets_at", "unmatched", "listed", "alter_weights", "describe", "keep", "unlisting"),
    *("with_alters", "shared_attributes", "require_for_egos"),
}


def call(name: str, item: Any) -> str:
    """The signature, without its annotations."""
    parameters = inspect.signature(item).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return name + str(inspect.Signature(plain))


def text(item: Any) -> str:
    """The docstring, in which lines that describe fields become a list."""
    return re.sub(r"^([a-z_, ]+): ", r"- `\1`: ", inspect.cleandoc(item.__doc__), flags=re.M)


def members(kind: type) -> list[str]:
    """Those that have a docstring."""
    rows = []
    for name, item in vars(kind).items():
        plain = isinstance(item, property | cached_property)
        if (
            name[0] != "_"
            and name not in INTERNAL
            and (plain or inspect.isfunction(item))
            and item.__doc__
        ):
            label = name if plain else call(name, item)
            rows.append(f"| `{label}` | {' '.join(item.__doc__.split())} |")
    return ["\n".join(["| member | |", "| --- | --- |", *rows])] if rows else []


def page() -> str:
    parts = ["# Python reference", "`scripts/write-reference` makes this page from the docstrings."]
    items = {name: getattr(egoergm, name) for name in egoergm.__all__}
    for name in sorted(items, key=lambda name: (name[0].isupper(), name)):
        item = items[name]
        made = inspect.isfunction(item) or item is egoergm.Survey
        parts += [f"## {name}", *([f"`egoergm.{call(name, item)}`"] if made else []), text(item)]
        parts += members(item) if inspect.isclass(item) else []
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    sys.stdout.buffer.write(page().encode())
