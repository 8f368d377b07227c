"""From the configuration to a cleaned survey or population."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from egoergm.config.sections import PopulationSection, ReadingSection, SurveySection
from egoergm.errors import InputError
from egoergm.survey import cleaning, layouts, wide
from egoergm.survey.derived import inputs, mentioned
from egoergm.survey.formats.reader import read_table
from egoergm.survey.formats.reading import Reading
from egoergm.survey.population import Population
from egoergm.survey.sources import nhsls
from egoergm.survey.sources.recognition import refuse_known_layout
from egoergm.survey.sources.source import Published, Readings
from egoergm.survey.survey import Survey


def reading_of(section: ReadingSection, role: str, used: Sequence[str | None]) -> Reading:
    sheet, names = getattr(section.sheets, role), list(filter(None, used))
    return Reading(names, section.encoding, section.decimal, sheet, section.blanks, role=role)


def _readings(section: SurveySection, columns: Sequence[str]) -> Readings:
    """How to read each table: above all, which of its columns the configuration uses."""
    layout = section.wide
    own: dict[str, list[str | None]] = {
        "egos": [section.weight, section.strata, section.cluster, (layout or section).count],
        "alters": [section.alter_id, *mentioned(filter(None, [section.nominations]))],
        "ties": ["source", "target", "weight"],
    }
    readings = {}
    for role, names in own.items():
        texts = [*getattr(section.columns, role).values(), *getattr(section.filters, role)]
        if role != "ties":
            names += [*columns, *getattr(section.missing, role), *getattr(section.recode, role)]
        readings[role] = reading_of(section, role, [section.id, *names, *mentioned(texts)])
        if section.member and section.source == "files":
            sheet = "/".join(filter(None, (section.member, readings[role].sheet)))
            readings[role] = replace(readings[role], sheet=sheet)
    if layout:
        patterns = list(map(wide.slot_pattern, layouts.stems(section)))
        patterns += [wide.pair_pattern(layout.ties.column)] if layout.ties else []
        readings["egos"] = replace(readings["egos"], patterns=patterns)
    return readings


def _read_files(section: SurveySection, readings: Readings) -> Published:
    egos, alters, ties = (
        read_table(name, reading) if (name := getattr(section, role)) else None
        for role, reading in readings.items()
    )
    assert egos is not None
    if egos.source.endswith(")"):  # One of several tables, beside which a design may lie.
        refuse_known_layout(section)
    if alters is None and not section.wide:
        raise InputError("The survey needs the key egos, and either alters or wide.")
    return Published(egos, alters, ties)


def _with_keys(section: SurveySection, published: Published) -> SurveySection:
    """The source's settings, but for the keys that the user has set."""
    usual = SurveySection.model_validate({**published.keys, "egos": published.egos.source})
    own = {name: getattr(section, name) for name in section.model_fields_set}
    for name in {"columns", "missing", "recode"} & set(own):
        merged = {role: part | getattr(own[name], role) for role, part in getattr(usual, name)}
        own[name] = own[name].model_copy(update=merged)
    return usual.model_copy(update=own)


def _assemble(section: SurveySection, tables: Published, used: Sequence[str]) -> Survey:
    egos, alters, ties = tables.egos, tables.alters, tables.ties
    if alters is None:
        return layouts.from_wide(section, egos, ties)
    same = section.alters and Path(section.alters) == Path(section.egos or "")
    if same and egos.source == alters.source:
        return layouts.from_rows(section, egos, alters, ties, used)
    return layouts.from_two(section, egos, alters, ties)


def _read(section: SurveySection, columns: Sequence[str]) -> tuple[Survey, SurveySection]:
    """The survey before its cleaning for the model, and the section with its source's keys."""
    if section.source == "stand-in":
        from egoergm.survey.stand_in import stand_in

        whole = stand_in()
        section = section.model_copy(update={"weight": "weight"})
        survey = layouts.from_two(section, whole.ego_table, whole.alter_table, None)
        survey.synthetic = True
        return survey, section
    readings = _readings(section, columns)
    if section.source == "files":
        try:
            tables = _read_files(section, readings)
            return _assemble(section, tables, readings["egos"].used), section
        except InputError:
            refuse_known_layout(section)
            raise
    source = import_module(f"egoergm.survey.sources.{section.source.replace('-', '_')}")
    tables = source.read(section, readings)
    section = _with_keys(section, tables)
    survey = _assemble(section, tables, ())
    return (nhsls.with_attributes(survey) if source is nhsls else survey), section


def load_survey(
    section: SurveySection, attributes: Sequence[str], derived: Mapping[str, str]
) -> Survey:
    """Read the survey and clean it for a model with these attributes, in the paper's order."""
    survey, section = _read(section, [*inputs(attributes, derived), *mentioned(derived.values())])
    survey, reweighting = survey.derive(derived), section.incomplete == "reweight"
    if rule := section.nominations:
        survey = cleaning.filter_alters(survey, f"Nominations with {rule}", rule, attributes)
    if not reweighting:
        survey = cleaning.complete(survey, attributes, section.incomplete)
    for rule in section.filters.egos:
        survey = survey.keep(f"Egos with {rule}", egos=cleaning.holds(survey.ego_table, rule))
    for rule in section.filters.alters:
        survey = cleaning.filter_alters(survey, f"Alters with {rule}", rule, attributes)
    # An alter who is known to fail a filter must not stay in a degree, so reweighting comes last.
    return cleaning.complete(survey, attributes, "reweight") if reweighting else survey


def load_population(
    section: PopulationSection, attributes: Sequence[str], derived: Mapping[str, str]
) -> Population:
    used = ["count", *inputs(attributes, derived)]
    actors = read_table(section.actors, reading_of(section, "actors", used))
    if not isinstance(section.targets, str):
        return Population.of(actors, section.targets)
    reading = reading_of(section, "targets", ["term", "target", "value"])
    return Population.of(actors, read_table(section.targets, reading))
