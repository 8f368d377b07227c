"""Contact surveys such as POLYMOD, in the layout of the R package socialmixr."""

from dataclasses import replace
from pathlib import Path

from egoergm.config.sections import SurveySection
from egoergm.errors import InputError
from egoergm.survey.formats.r import ENDINGS, RObject
from egoergm.survey.formats.reader import read_file, read_table
from egoergm.survey.formats.reading import Reading
from egoergm.survey.sources.source import Published, Readings, files_at, r_survey
from egoergm.survey.table import Table

ID = "part_id"
# Role: the member of the R list, the start of its columns' names, and part of its file's name.
TABLES = {
    "egos": ("participants", "part", "participant_common"),
    "alters": ("contacts", "cnt", "contact_common"),
}
COLUMNS = ("gender", "age_exact", "age", "age_est_min", "age_est_max")


def fits(item: RObject) -> bool:
    return all(item.get(member) for member, _, _ in TABLES.values())


def _columns(table: Table, start: str) -> dict[str, str]:
    """`sex`, and `age`: the exact one, or else the middle of its range."""
    sex, exact, plain, low, high = (table.find(f"{start}_{name}") for name in COLUMNS)
    ages = [age for age in (exact or plain, low and high and f"({low} + {high}) / 2") if age]
    age = f"ifelse(is.na({ages[0]}), {ages[1]}, {ages[0]})" if len(ages) > 1 else "".join(ages)
    return {name: text for name, text in (("sex", sex), ("age", age)) if text}


def _from_files(section: SurveySection, role: str, reading: Reading) -> Table:
    _, start, part = TABLES[role]
    reading = replace(reading, used=[*reading.used, ID, *(f"{start}_{name}" for name in COLUMNS)])
    if not section.path:
        return read_table(getattr(section, role), reading)
    files = files_at(section.path)
    found = [
        file for name, file in files.items() if part in name and (section.member or "") in name
    ]
    if len(found) != 1:
        raise InputError(
            f"{section.path} has {len(found)} files with {part} in their name. Choose a survey "
            "with the key member, or give its two files as egos and alters in place of path."
        )
    return read_file(found[0], reading)


def read(section: SurveySection, readings: Readings) -> Published:
    if Path(section.path or "").suffix.lower() in ENDINGS:
        name, survey = r_survey(section, fits)
        members = dict(survey.members)
        tables = {role: members[m].table(f"{name} ({m})") for role, (m, _, _) in TABLES.items()}
    else:
        tables = {role: _from_files(section, role, readings[role]) for role in TABLES}
    columns = {role: _columns(table, TABLES[role][1]) for role, table in tables.items()}
    return Published(tables["egos"], tables["alters"], keys={"id": ID, "columns": columns})
