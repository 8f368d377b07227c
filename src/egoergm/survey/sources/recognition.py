"""These functions say which source reads a given file, and which files a source reads."""

from contextlib import suppress
from pathlib import Path

from egoergm.config.sections import SurveySection
from egoergm.errors import InputError
from egoergm.io.formats.archives import File
from egoergm.io.formats.r import ENDINGS, read_object
from egoergm.io.formats.reader import blaming, read_file
from egoergm.io.formats.reading import Reading
from egoergm.io.paths import files_in
from egoergm.survey.sources import egor, network_canvas, socialmixr
from egoergm.survey.sources.source import files_at

CANVAS = "network-canvas, with the folder or zip file of the export as path"


def _source(section: SurveySection, name: str) -> str | None:
    if Path(name).expanduser().is_dir() or name.lower().endswith(".zip"):
        names = list(files_at(name))
        if any(map(network_canvas.NAME.fullmatch, names)):
            return CANVAS
        contacts = any("participant_common" in name for name in names)
        return "socialmixr, with it as path" if contacts and not section.sheets.egos else None
    with blaming(file := File.at(name)):
        if file.ending in ENDINGS and not section.sheets.egos:
            for _, item in read_object(file, section.encoding).walk():
                if socialmixr.fits(item) or egor.fits(item):
                    return f"{'egor' if egor.fits(item) else 'socialmixr'}, with the file as path"
    if "id" in section.model_fields_set or section.columns.egos:
        return None
    table = read_file(file, Reading([socialmixr.ID, network_canvas.ID], section.encoding))
    if table.find(socialmixr.ID) and not table.find(section.id):
        return "socialmixr"
    return CANVAS if table.find(network_canvas.ID) else None


def refuse_known_layout(section: SurveySection) -> None:
    source = None
    with suppress(InputError):
        source = _source(section, section.egos or "")
    if source:
        raise InputError(f"{section.egos} has a layout of its own. Write source: {source}.")


def files_read(section: SurveySection) -> list[Path]:
    """The files that the survey is read from. A source's folder may hold others too."""
    parts = [*(part for _, _, part in socialmixr.TABLES.values()), "sday"]
    found = []
    for path in (Path(name).expanduser() for name in section.files):
        for file in files_in(path) if path.is_dir() else [path]:
            known = network_canvas.NAME.fullmatch(file.name) or any(p in file.name for p in parts)
            if known or file == path:
                found.append(file)
    return found
