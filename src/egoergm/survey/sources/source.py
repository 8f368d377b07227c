"""Every source returns a `Published`, and several find their tables with the functions here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from egoergm.config.sections import SurveySection
from egoergm.errors import InputError, listing
from egoergm.io.formats.archives import File
from egoergm.io.formats.r import ENDINGS, RObject, read_object
from egoergm.io.formats.reader import blaming
from egoergm.io.formats.reading import Reading, named_member
from egoergm.io.paths import files_in
from egoergm.io.tables.table import Table

Readings = Mapping[str, Reading]


@dataclass(frozen=True)
class Published:
    """A survey's tables. `keys` are the settings that apply unless the user gives others."""

    egos: Table
    alters: Table | None = None
    ties: Table | None = None
    keys: Mapping[str, Any] = field(default_factory=dict)


def files_at(path: str) -> dict[str, File]:
    """The files in a folder or a zip file, by name."""
    if Path(path).expanduser().is_dir():
        return {item.name: File.at(item) for item in files_in(path)}
    with blaming(file := File.at(path)):
        return file.members() if file.ending == ".zip" else {file.name: file}


def r_survey(section: SurveySection, fits: Callable[[RObject], bool]) -> tuple[str, RObject]:
    """The one object of this layout in an R file, or the `member`; and its name for messages."""
    with blaming(file := File.at(section.path or "")):
        within = read_object(file, section.encoding).walk() if file.ending in ENDINGS else ()
        found = {path: item for path, item in within if fits(item)}
    if not found:
        raise InputError(
            f"{file.name} is not an R file with a survey in {section.source}'s layout."
        )
    if section.member and "" not in found:
        path = named_member(file.name, list(found), section.member, "survey")
    elif len(found) > 1:
        raise InputError(
            f"{file.name} holds several surveys: {listing(found)}. Choose one with the key member."
        )
    else:
        (path,) = found
    name = f"{file.name} ({path})" if len(found) > 1 else file.name
    return name, found[path]
