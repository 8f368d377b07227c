"""This source reads the 1992 National Health and Social Life Survey, ICPSR study 6647.

It follows the study's public documentation, and has run only on files generated in that layout.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from egoergm.config.sections import SurveySection
from egoergm.errors import InputError
from egoergm.io.formats.grid import Grid, Row
from egoergm.io.formats.reader import read_table
from egoergm.io.formats.reading import Reading
from egoergm.io.paths import existing
from egoergm.io.tables.table import Table
from egoergm.io.text import read_text
from egoergm.survey.sources.source import Published, Readings
from egoergm.survey.survey import Survey
from egoergm.survey.wide import slot_pattern

# The characters in a line of the fixed-width file, by its documentation.
RECORD_LENGTH = 3107
# Variable: its first column from 1, its width, and its number of partner slots.
FIELDS = {
    "CASEID": (1, 7, 0),
    "AGE": (530, 2, 0),
    "ETHNIC": (537, 1, 0),
    "RWEIGHT": (538, 5, 0),
    "GENDER": (545, 1, 0),
    "SPRES": (702, 1, 28),
    "SPGNDR": (730, 1, 28),
    "SPRACE": (758, 1, 28),
    "SPAGEY": (870, 2, 28),
    "SPAGEO": (926, 2, 28),
    "SPAGAN": (1798, 1, 4),
}
SEXES = {1: "Male", 2: "Female"}
RACES = {1: "White", 2: "Black", 3: "Hispanic", 4: "Other", 5: "Other"}
NO_DIGIT = [0, 7, 8, 9]
NO_YEARS = [96, 97, 98, 99]
DEFAULTS = {
    "id": "CASEID",
    "weight": "RWEIGHT",
    "wide": {"columns": [name for name, (_, _, slots) in FIELDS.items() if slots]},
    "missing": {
        "egos": {"AGE": [97, 98, 99], "ETHNIC": NO_DIGIT, "GENDER": NO_DIGIT},
        "alters": {
            **dict.fromkeys(("SPRES", "SPGNDR", "SPRACE", "SPAGAN"), NO_DIGIT),
            **dict.fromkeys(("SPAGEY", "SPAGEO"), NO_YEARS),
        },
    },
    "recode": {
        "egos": {"GENDER": SEXES, "ETHNIC": RACES},
        "alters": {"SPGNDR": SEXES, "SPRACE": RACES},
    },
    # An inference: the paper does not name the variables that show a partnership to be active.
    "nominations": "SPRES == 1 | SPAGAN == 1",
    "filters": {"egos": ["18 <= age <= 59"], "alters": ["age >= 18", "age <= 59"]},
}
# What each step dropped in Krivitsky, Handcock and Morris (2011), section 6.2.
PUBLISHED = {
    "As read": "3,432 egos",
    "Egos with every model attribute": "5 egos dropped",
    "Egos whose alters have every model attribute": "67 egos dropped",
    "Egos with 18 <= age <= 59": "3 egos dropped, 3,357 left",
    "Alters with age >= 18": "21 alters dropped",
    "Alters with age <= 59": "114 alters dropped",
}


def _records(lines: list[str], spans: list[slice]) -> Iterator[Row]:
    for number, line in enumerate(lines, 1):
        yield number, [line[span].strip() for span in spans]


def _read_fixed_width(name: str, text: str) -> Table:
    spans = {
        f"{variable}{slot + 1 if slots else ''}": slice(start, start + width)
        for variable, (first, width, slots) in FIELDS.items()
        for slot in range(slots or 1)
        for start in [first - 1 + slot * width]
    }
    lines = text.split("\n")
    longest = max(map(len, lines))
    partners_start = FIELDS["SPRES"][0]
    if not partners_start <= longest <= RECORD_LENGTH:
        raise InputError(
            f"{name} has records of {longest:,} characters, and the NHSLS has {RECORD_LENGTH:,}. "
            "Give the file 06647-0001-Data as ICPSR supplies it."
        )
    body = partial(_records, lines, list(spans.values()))
    table = Grid(name, list(spans), body, Reading(list(spans), decimal=".")).table()
    weights = table.numbers("RWEIGHT")
    # A fixed-width field may leave its three decimals implied.
    return table.assign("RWEIGHT", weights / 1000) if np.nanmin(weights) > 100 else table


def read(section: SurveySection, readings: Readings) -> Published:
    """The study's variables by their codes, from any of its formats."""
    path = existing(section.path or "")
    if path.suffix.lower() == ".txt":
        text = read_text(path, section.encoding)
        if "CASEID" not in text[:50_000].upper():
            return Published(_read_fixed_width(str(path), text), keys=DEFAULTS)
    own = readings["egos"]
    reading = replace(own, used=[*own.used, *FIELDS], patterns=list(map(slot_pattern, FIELDS)))
    table = read_table(path, reading)
    for name in filter(reading.uses, table.names):
        table = table.assign(name, replace(table.column(name), labels={}))
    return Published(table, keys=DEFAULTS)


def with_attributes(survey: Survey) -> Survey:
    """Name sex and race, and give alters an age from their difference to the ego's."""
    egos = survey.ego_table
    alters = survey.alter_table
    younger = alters.numbers("SPAGEY")
    older = alters.numbers("SPAGEO")
    gap = np.where(younger > 0, -younger, older)
    alters = alters.assign("age", egos.numbers("AGE")[survey.owner] + gap)
    for name, of_ego, of_alter in (("sex", "GENDER", "SPGNDR"), ("race", "ETHNIC", "SPRACE")):
        egos = egos.assign(name, egos.column(of_ego))
        alters = alters.assign(name, alters.column(of_alter))
    survey = survey.with_tables(egos, alters)
    survey.published = PUBLISHED
    return survey
