"""A configuration is read and checked here, with one clear message for its first fault."""

import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pydantic

from egoergm.config.sections import MARGIN_FORMS, PAPERS, Config, Section
from egoergm.config.yaml_files import read_yaml
from egoergm.errors import InputError, suggestion

Checked = typing.TypeVar("Checked", bound=Section)


def bundled(name: str) -> Path:
    """A file under workflow/, config/ or profiles/, in the installed wheel or the checkout."""
    package = Path(__file__).parents[1]
    installed = package / "bundled" / name
    return installed if installed.exists() else package.parents[1] / name


def default_config(workflow_folder: str | Path) -> Path:
    """Return the config.yaml that a run of the workflow in this folder takes its defaults from.

    A clone's own comes before the installed one, also where `egoergm run` is typed in the clone.
    """
    installed = bundled("config/config.yaml")
    beside = Path(workflow_folder).parent / "config/config.yaml"
    if beside.is_file() and not beside.samefile(installed):
        return beside
    here = Path("config/config.yaml")
    is_in_a_clone = here.is_file() and Path("src/egoergm/version.py").is_file()
    return here if is_in_a_clone else installed


def _sections_in(annotation: Any) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for part in typing.get_args(annotation):
        yield from _sections_in(part)


def _keys_at(section: type[Section], place: tuple[Any, ...]) -> list[str]:
    """A place also has the names of layers and the numbers of margins, which are no keys."""
    is_named = False
    for name in place:
        if name in section.model_fields and not is_named:
            annotation = section.model_fields[name].annotation
            section = next(_sections_in(annotation))
            is_named = typing.get_origin(annotation) is dict
        else:
            is_named = False
    return list(section.model_fields)


def _explain(section: type[Section], error: pydantic.ValidationError) -> str:
    faults = error.errors()
    fault = next((item for item in faults if item["type"] == "extra_forbidden"), faults[0])
    place = fault["loc"]
    path = ".".join(str(part) for part in place if part not in ("[key]", *MARGIN_FORMS))
    if fault["type"] == "extra_forbidden":
        return f"unknown key '{path}'. {suggestion(str(place[-1]), _keys_at(section, place[:-1]))}"
    if fault["type"] == "missing":
        return f"the key '{path}' is missing."
    if fault["type"] == "value_error":
        problem = fault["ctx"]["error"]
        stop = "" if str(problem).endswith("?") else "."
        return f"{path}: {problem}{stop}" if path else f"{problem}{stop}"
    wanted = "should hold keys" if fault["type"] in ("model_type", "dict_type") else fault["msg"]
    given = fault["input"]
    shown = (
        f"a {type(given).__name__}"
        if hasattr(given, "__len__") and not isinstance(given, str)
        else repr(given)[:60]
    )
    return f"{path} {wanted.removeprefix('Input ')}, not {shown}."


def check_section(section: type[Checked], given: Mapping[str, Any], source: str) -> Checked:
    try:
        return section.model_validate(dict(given))
    except pydantic.ValidationError as error:
        raise InputError(f"{source}: {_explain(section, error)}") from None


def _merged(base: Any, changes: Any) -> Any:
    if not isinstance(base, dict) or not isinstance(changes, dict):
        return base if changes is None else changes
    return base | {name: _merged(base.get(name), value) for name, value in changes.items()}


def _with_defaults(given: Mapping[str, Any], defaults: Path) -> dict[str, Any]:
    """All of config.yaml where no data or model is named, and its model for the paper's survey."""
    content = dict(given)
    survey = given.get("survey")
    if not {"survey", "population", "model", "layers"} & set(given):
        return _merged(read_yaml(defaults), content)
    papers = isinstance(survey, dict) and survey.get("source") in PAPERS
    if papers and not {"model", "layers"} & set(given):
        default = read_yaml(defaults)
        return {name: default.get(name) for name in ("model", "describe")} | content
    return content


def check_config(
    given: Mapping[str, Any],
    source: str = "The configuration",
    formula: str | None = None,
    defaults: Path | None = None,
) -> Config:
    """Return the configuration with its defaults, by default those of the installed config.yaml.

    `formula` replaces the model's.
    """
    content = _with_defaults(given, defaults or bundled("config/config.yaml"))
    if formula is not None and content.get("layers"):
        raise InputError(
            f"{source} has layers, each with its formula, so --formula cannot be used."
        )
    if formula is not None and isinstance(content.get("model") or {}, dict):
        content["model"] = {**(content.get("model") or {}), "formula": formula}
    return check_section(Config, content, source)


def read_config(name: str | Path, formula: str | None = None) -> Config:
    return check_config(read_yaml(name), str(name), formula)
