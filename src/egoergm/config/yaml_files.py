"""YAML is read here in such a way that it keeps what was typed.

YAML 1.1 takes 077 for 63, 1_2 for 12, 1:30 for 90, 1.10 for 1.1 and NO for false. Here they stay
texts, which a key that wants a number then reads as a person would.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

import yaml

from egoergm import limits
from egoergm.errors import InputError
from egoergm.io.paths import existing
from egoergm.io.text import read_text

NOT_TEXT = {
    "null": "~|null|Null|NULL|",
    "merge": "<<",
    "int": "0|-?[1-9][0-9]*",
    "float": r"-?(0|[1-9][0-9]*)\.[0-9]*[1-9]|[-+]?([0-9]\.[0-9]*[eE][-+][0-9]+|\.(inf|Inf))",
}


class _Loader(yaml.SafeLoader):
    """Also refuses a repeated key and a leading !, of which YAML would silently drop a part."""

    yaml_implicit_resolvers: ClassVar[Any] = {
        None: [(f"tag:yaml.org,2002:{tag}", re.compile(f"({p})$")) for tag, p in NOT_TEXT.items()]
    }

    def fetch_tag(self) -> None:
        if self.prefix(2) != "!!":
            problem = "YAML drops a leading '!'. Put the whole condition in quotes"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=self.get_mark())
        super().fetch_tag()

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for name, _ in node.value:
            if isinstance(name.value, str) and name.value != "<<":
                if name.value in seen:
                    problem = f"the key {name.value} is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=name.start_mark)
                seen.add(name.value)
        return super().construct_mapping(node, deep)


def _text(name: str | Path) -> str:
    return read_text(existing(name, limits.CONFIG_BYTES)).replace("\u00a0", " ")


def read_yaml(name: str | Path) -> dict[str, Any]:
    text = _text(name)
    try:
        content = yaml.load(text, _Loader)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or type(error).__name__
        raise InputError(
            f"{name}{f', line {mark.line + 1}' if mark else ''}: this is not valid YAML: {cause}. "
            "Indent with spaces, and quote text that holds ': ' or starts with a symbol."
        ) from None
    if not isinstance(content, dict):
        raise InputError(f"{name} holds no configuration. It needs the keys survey and model.")
    return content


def _mended(value: Any, loose: Any, typed: Any) -> Any:
    if value == loose:
        return typed
    if not all(isinstance(item, Mapping) for item in (value, loose, typed)):
        return value
    if len(loose) != len(typed):  # YAML 1.1 took two keys for one.
        return {name: item for name, item in value.items() if name not in loose} | typed
    mended = {name: item for name, item in value.items() if name not in loose}
    for (name, item), (own, part) in zip(loose.items(), typed.items(), strict=True):
        if name in value:
            mended[own] = _mended(value[name], item, part)
    return mended


def _sections(
    content: Any, depth: int, path: tuple[Any, ...] = ()
) -> Iterator[tuple[tuple[Any, ...], Any]]:
    if isinstance(content, Mapping) and len(path) < depth:
        yield path, content
        for name, item in content.items():
            yield from _sections(item, depth, (*path, name))


def as_typed(config: Mapping[str, Any], files: Iterable[str | Path]) -> Mapping[str, Any]:
    """Snakemake's `config`, in which what it read from these files is as `read_yaml` reads it.

    For a module, `config` is one section of a file.
    """
    for name in files:
        loose = None
        with suppress(yaml.YAMLError, InputError):
            loose = yaml.safe_load(_text(name))
        for path, section in _sections(loose, 3):
            if section == config or (not path and not set(section).isdisjoint(config)):
                typed: Any = read_yaml(name)
                for step in path:
                    typed = typed.get(step, {})
                config = _mended(config, section, typed or section)
    return config


def with_nulls(config: Any, given: Any) -> Any:
    """Snakemake's `config`, in which a null from --config, which it keeps as a text, is None.

    `given` is what --config holds. For a module, `config` is one section of that.
    """
    nulls = {
        (*path, name)
        for path, section in _sections(given, 6)
        for name, item in section.items()
        if isinstance(item, str) and re.fullmatch(NOT_TEXT["null"], item)
    }
    nulls |= {path[1:] for path in nulls if path[0] not in config}

    def mended(value: Any, path: tuple[Any, ...]) -> Any:
        if isinstance(value, Mapping):
            return {name: mended(item, (*path, name)) for name, item in value.items()}
        return None if path in nulls else value

    return mended(config, ())
