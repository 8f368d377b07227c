"""This module takes a configuration's data to a cleaned survey or population.

It reads the tables, from plain files or through a source, assembles them by their layout, and then
cleans them for the model in the order that docs/reference/surveys.md gives.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from egoergm.config.sections import CensusSection, ReadingSection, SurveySection, TargetsSection
from egoergm.console import tell
from egoergm.errors import InputError, inform
from egoergm.io.formats.reader import read_table
from egoergm.io.formats.reading import Reading
from egoergm.survey import cleaning, doubts, layouts, wide
from egoergm.survey.derived import Needs, inputs, mentioned
from egoergm.survey.factors import FactorCodes
from egoergm.survey.margins import MARGINS_PLACE, warn_of_filtered_people
from egoergm.survey.matrix_levels import in_bands_of_matrix, published_matrix
from egoergm.survey.people import People, PeopleFile, read_people
from egoergm.survey.population import Population
from egoergm.survey.preparation import Preparation
from egoergm.survey.sources import egor, nhsls
from egoergm.survey.sources.recognition import refuse_known_layout
from egoergm.survey.sources.source import Published, Readings
from egoergm.survey.survey import Survey


def reading_of(section: ReadingSection, role: str, used: Sequence[str | None]) -> Reading:
    sheet = getattr(section.sheets, role)
    names = list(filter(None, used))
    return Reading(names, section.encoding, section.decimal, sheet, section.blanks, role=role)


def _readings(section: SurveySection, columns: Sequence[str]) -> Readings:
    """How to read each table: above all, which of its columns the configuration uses."""
    layout = section.wide
    own: dict[str, list[str | None]] = {
        "egos": [section.weight, section.strata, section.cluster, (layout or section).count],
        "alters": [section.alter_id, section.day, *mentioned(filter(None, [section.nominations]))],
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
    tables = {
        role: read_table(name, reading)
        for role, reading in readings.items()
        if (name := getattr(section, role))
    }
    if tables["egos"].is_part_of_file:  # A design may lie beside it.
        refuse_known_layout(section)
    if "alters" not in tables and not section.wide:
        raise InputError("The survey needs the key egos, and either alters or wide.")
    return Published(tables["egos"], tables.get("alters"), tables.get("ties"))


def _with_keys(section: SurveySection, published: Published) -> SurveySection:
    """The source's settings, but for the keys that the user has set."""
    usual = SurveySection.model_validate({**published.keys, "egos": published.egos.source})
    own = {name: getattr(section, name) for name in section.model_fields_set}
    for name in {"columns", "missing", "recode"} & set(own):
        merged = {role: part | getattr(own[name], role) for role, part in getattr(usual, name)}
        own[name] = own[name].model_copy(update=merged)
    return usual.model_copy(update=own)


def _assemble(preparation: Preparation, tables: Published, used: Sequence[str]) -> Survey:
    section = preparation.section
    egos = tables.egos
    alters = tables.alters
    ties = tables.ties
    if alters is None:
        return layouts.from_wide(preparation, egos, ties)
    same = section.alters and Path(section.alters) == Path(section.egos or "")
    if same and egos.source == alters.source:
        return layouts.from_rows(preparation, egos, alters, ties, used)
    return layouts.from_two(preparation, egos, alters, ties)


def _read(preparation: Preparation, columns: Sequence[str]) -> tuple[Survey, SurveySection]:
    """The survey before its cleaning for the model, and the section with its source's keys."""
    section = preparation.section
    if section.source == "stand-in":
        from egoergm.survey.stand_in import stand_in

        whole = stand_in()
        section = section.model_copy(update={"weight": "weight"})
        preparation = replace(preparation, section=section)
        survey = layouts.from_two(preparation, whole.ego_table, whole.alter_table, None)
        survey.synthetic = True
        return survey, section
    readings = _readings(section, columns)
    if section.source == "files":
        try:
            tables = _read_files(section, readings)
            return _assemble(preparation, tables, readings["egos"].used), section
        except InputError:
            refuse_known_layout(section)
            raise
    source = import_module(f"egoergm.survey.sources.{section.source.replace('-', '_')}")
    tables = source.read(section, readings)
    section = _with_keys(section, tables)
    survey = _assemble(replace(preparation, section=section), tables, ())
    if source is egor and section.weight == tables.keys.get("weight"):
        survey = egor.with_post_strata(survey)
    return (nhsls.with_attributes(survey) if source is nhsls else survey), section


def _calibrated(survey: Survey, section: SurveySection) -> Survey:
    items = [
        PeopleFile(item, MARGINS_PLACE, usual=section) if isinstance(item, CensusSection) else item
        for item in section.calibrate
    ]
    survey = survey.calibrate(items, max_weight=section.max_weight)
    codes = FactorCodes(survey.factor_codes.levels, fitted=True)
    for item in (item for item in items if isinstance(item, PeopleFile)):
        for rule in section.filters.egos:
            warn_of_filtered_people(item, rule, survey.ego_table, survey.derived, codes)
    return survey


def load_survey(section: SurveySection, needs: Needs, seed: int, completes: bool = True) -> Survey:
    """Read the survey and clean it for a model, in the paper's order.

    Unless it `completes`, reports that lack an attribute stay, for each layer to deal with.
    """
    columns = [*inputs(needs.attributes, needs.derived), *mentioned(needs.derived.values())]
    columns += section.calibrated_attributes
    survey, section = _read(Preparation(section, needs.derived, seed), columns)
    survey = cleaning.with_numbers(survey.derive(needs.derived), needs.numeric)
    required = needs.required
    reweighting = section.incomplete == "reweight"
    if rule := section.nominations:
        survey = cleaning.filter_alters(survey, f"Nominations with {rule}", rule, required)
    if completes and not reweighting:
        survey = cleaning.complete(survey, required, section.incomplete)
    for rule in section.filters.egos:
        survey = cleaning.filter_egos(survey, rule)
    for rule in section.filters.alters:
        survey = cleaning.filter_alters(survey, f"Alters with {rule}", rule, required)
    tables = (survey.ego_table, survey.alter_table)
    survey = survey.with_tables(*(table.marking_filtered(None) for table in tables))
    doubts.warn_of_several_days(survey)
    # An alter who is known to fail a filter must not stay in a degree, so reweighting comes last.
    if completes and reweighting:
        survey = cleaning.complete(survey, required, "reweight")
    return _calibrated(survey, section) if section.calibrate or section.max_weight else survey


def load_actors(
    file: PeopleFile, needs: Needs, targets: Iterable[TargetsSection], whole: bool = False
) -> People:
    """Read a population's actors, for a model and for any matrices among these targets."""
    matrices = [section.matrix for section in targets if section.matrix]
    needs = needs.with_attributes([matrix.by for matrix in matrices])
    people = read_people(file, needs, whole=whole)
    for matrix in matrices:
        people = in_bands_of_matrix(people, matrix, file.usual, needs)
    inform(people.summary)
    return people


def with_targets(
    people: People, given: TargetsSection, section: ReadingSection, derived: Mapping[str, str]
) -> Population:
    """The actors with the targets and the matrix that are given, whose files `section` reads."""
    targets: object = given.targets
    if isinstance(targets, str):
        targets = read_table(targets, reading_of(section, "targets", ["term", "target", "value"]))
    population = Population.of(people, targets)
    if given.matrix is None:
        return population
    matrix = published_matrix(given.matrix, section, people, derived)
    tell(matrix.how_far_it_moved())
    return replace(population, matrix=matrix)
