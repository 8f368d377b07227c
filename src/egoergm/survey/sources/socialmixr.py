"""This source reads contact surveys such as POLYMOD, in the layout of the R package socialmixr."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from egoergm.config.sections import SurveySection
from egoergm.errors import InputError, warn
from egoergm.io.formats.archives import File
from egoergm.io.formats.r import ENDINGS, RObject
from egoergm.io.formats.reader import read_file, read_table
from egoergm.io.formats.reading import Reading
from egoergm.io.tables.ranges import are_ranges
from egoergm.io.tables.table import Table
from egoergm.survey import diaries
from egoergm.survey.sources.source import Published, Readings, files_at, r_survey

ID = "part_id"
# Role: the member of the R list, the start of its columns' names, and part of its file's name.
TABLES = {
    "egos": ("participants", "part", "participant_common"),
    "alters": ("contacts", "cnt", "contact_common"),
}
COLUMNS = ("gender", "age_exact", "age", "age_est_min", "age_est_max")


def fits(item: RObject) -> bool:
    return all(item.get(member) for member, _, _ in TABLES.values())


def _ages(table: Table, start: str) -> tuple[str | None, str | None]:
    """The column of ages, and an expression for the range that two other columns give."""
    _, exact, plain, low, high = (table.find(f"{start}_{name}") for name in COLUMNS)
    return exact or plain, low and high and f"interval({low}, {high})"


def _has_ranges(table: Table, column: str | None) -> bool:
    with suppress(InputError):  # It is reported if the model uses the column.
        if column and not table.column(column).all_numbers:
            return bool(are_ranges(table.column(column).texts).any())
    return False


def _columns(table: Table, start: str, as_groups: bool) -> dict[str, str]:
    """`sex`, and `age`: the exact one, or else one from its range."""
    given, by_ends = _ages(table, start)
    age = given or by_ends
    if _has_ranges(table, given) and not as_groups:
        age = f"interval({given})"
        if by_ends:  # The two ends say more than a text such as 65+.
            has_ends = f"!is.na({start}_age_est_min + {start}_age_est_max)"
            age = f"ifelse(is.range({given}) & {has_ends}, {by_ends}, {age})"
    if given and by_ends:
        age = f"ifelse(is.na({given}), {by_ends}, {age})"
    sex = table.find(f"{start}_gender")
    return {name: text for name, text in (("sex", sex), ("age", age)) if text}


def _file_of_days(section: SurveySection) -> File | None:
    """The file that lists each participant's days, where it lies beside the survey's two."""
    if section.path:
        files = files_at(section.path).items()
        found = [file for name, file in files if "sday" in name and (section.member or "") in name]
        return found[0] if len(found) == 1 else None
    egos = Path(section.egos or "").expanduser()
    beside = egos.with_name(egos.name.replace("participant_common", "sday"))
    return File.at(beside) if beside != egos and beside.is_file() else None


def _warn_of_listed_days(section: SurveySection, alters: Table) -> None:
    """The contacts may not say their day, though each participant has several."""
    if section.day or any(map(alters.find, diaries.SOCIALMIXR_DAYS)):
        return
    with suppress(InputError):
        if file := _file_of_days(section):
            days = read_file(file, Reading([ID], section.encoding))
            if len(days.identifiers(ID).names) < len(days):
                warn(
                    f"{file.name} lists several days for a participant, but {alters.source} does "
                    "not say on which day a contact was, so a degree adds the days up. Give the "
                    "contacts that column, and name it under survey.day."
                )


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
        _warn_of_listed_days(section, tables["alters"])
    # Where both sides have only texts such as 18-29, those stay levels that a term can match.
    ages = [(table, *_ages(table, TABLES[role][1])) for role, table in tables.items()]
    as_groups = all(_has_ranges(table, given) and not by_ends for table, given, by_ends in ages)
    columns = {role: _columns(table, TABLES[role][1], as_groups) for role, table in tables.items()}
    return Published(tables["egos"], tables["alters"], keys={"id": ID, "columns": columns})
