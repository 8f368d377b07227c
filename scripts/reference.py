"""Print the reference page of all that `egoergm` exports, from its docstrings."""

import inspect
import sys
from functools import cached_property
from typing import Any

from numpydoc.docscrape import NumpyDocString

import egoergm

# Members that only the library's other parts use.
INTERNAL = {
    *("require_estimate", "require_chains", "divisors_at", "targets_at", "unmatched"),
    *("listed", "alter_weights", "describe", "keep", "unlisting", "with_tables"),
    *("with_design", "with_derived", "stacked", "shared_attributes", "require_for_egos"),
}
LISTED_SECTIONS = ("Parameters", "Attributes", "Returns", "Raises", "Warns")
INTRODUCTION = """# Python reference

`scripts/write-reference` makes this page from the docstrings. The examples run as tests, after
`import egoergm, numpy, pandas`."""


def members(item: Any) -> dict[str, Any]:
    """A class's methods and properties that are for users."""
    return {
        name: member
        for name, member in (vars(item) if inspect.isclass(item) else {}).items()
        if name[0] != "_"
        and name not in INTERNAL
        and (inspect.isfunction(member) or isinstance(member, property | cached_property))
        and member.__doc__
    }


def call(name: str, item: Any) -> str:
    """The signature, without its annotations."""
    parameters = inspect.signature(item).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return f"`{name}{inspect.Signature(plain)}`"


def entry(item: Any) -> str:
    """One parameter, attribute, result or error, as an item of a list."""
    label = f"`{item.name}` ({item.type})" if item.name else f"`{item.type}`"
    return f"- {label}: {' '.join(item.desc)}"


def paragraphs(item: Any) -> list[str]:
    """The docstring as Markdown."""
    sections = NumpyDocString(inspect.getdoc(item))
    parts = ["\n".join(sections[name]) for name in ("Summary", "Extended Summary")]
    for name in LISTED_SECTIONS:
        if sections[name]:
            parts += [f"**{name}**", "\n".join(map(entry, sections[name]))]
    parts.append("\n".join(["```pycon", *sections["Examples"], "```"]))
    return list(filter(None, parts))


def member_parts(name: str, item: Any) -> list[str]:
    """A table of the class's properties, and then a section for each method."""
    rows = []
    methods = []
    for own_name, member in members(item).items():
        if inspect.isfunction(member):
            methods += [f"### {name}.{own_name}", call(own_name, member), *paragraphs(member)]
        else:
            rows.append(f"| `{own_name}` | {member.__doc__} |")
    table = ["\n".join(["| property | meaning |", "| --- | --- |", *rows])] if rows else []
    return table + methods


def page() -> str:
    parts = [INTRODUCTION]
    for name in sorted(egoergm.__all__, key=lambda name: (name[0].isupper(), name)):
        item = getattr(egoergm, name)
        parts.append(f"## {name}")
        if NumpyDocString(inspect.getdoc(item))["Parameters"] or inspect.isfunction(item):
            parts.append(call(f"egoergm.{name}", item))
        parts += paragraphs(item) + member_parts(name, item)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    sys.stdout.buffer.write(page().encode())
