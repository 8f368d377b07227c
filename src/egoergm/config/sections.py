"""These are the configuration's keys and defaults. config/README.md explains each."""

import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from egoergm import limits
from egoergm.errors import InputError, listing, suggestion
from egoergm.io.conventions import BLANKS, RangeMethod

if TYPE_CHECKING:
    from egoergm.io.formats.reading import Reading


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("YAML reads yes, no, on, off, true and false as flags; put it in quotes")
    return value


def _as_list(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    return value if isinstance(value, list | tuple) else [value]


def _one_or_several(item: Any) -> BeforeValidator:
    """A single value may stand for a list of one, and the schema for editors says so too."""
    return BeforeValidator(_as_list, json_schema_input_type=list[item] | item)


def _targets(value: Any) -> Any:
    """A file's name, a list of numbers, or numbers by name. R's NA is no number."""
    try:
        if hasattr(value, "items"):
            return {str(name): float(item) for name, item in value.items()}
        if isinstance(value, str) and not re.fullmatch(r"[\d.]+", value):
            return value
        return [None if item in (None, "NA") else float(item) for item in _as_list(value)]
    except (TypeError, ValueError):
        raise ValueError("give a file, a list of numbers, or numbers by name") from None


Text = Annotated[str, BeforeValidator(_no_flag)]
Texts = Annotated[list[Text], _one_or_several(str | float)]
Code = Annotated[int | float | str, BeforeValidator(_no_flag)]
Codes = Annotated[list[Code], _one_or_several(str | float)]
Incomplete = Literal["drop-ego", "drop-alter", "reweight", "error"]
LawName = Literal["exponential", "weibull", "gamma", "lognormal", "constant"]
Unmatched = Literal["error", "drop"]
Size = Annotated[int, Field(ge=2, le=limits.SIZE)]
OTHER_MARK: dict[str, Literal[".", ","]] = {".": ",", ",": "."}
# The sources that are the paper's own survey.
PAPERS = ("stand-in", "nhsls")


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _without_empty_keys(cls, given: Any) -> Any:
        """A known key with nothing after it takes its default."""
        if not isinstance(given, dict):
            return given
        return {k: v for k, v in given.items() if v is not None or k not in cls.model_fields}


class Sheets(Section):
    egos: Text | None = None
    alters: Text | None = None
    ties: Text | None = None
    actors: Text | None = None
    targets: Text | None = None


class ReadingSection(Section):
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheets: Sheets = Sheets()
    blanks: Texts = list(BLANKS)


class WideTies(Section):
    column: Text
    tied: Codes | None = None


class Wide(Section):
    columns: Texts = []
    count: Text | None = None
    ties: WideTies | None = None


class NewColumns(Section):
    egos: dict[Text, Text] = {}
    alters: dict[Text, Text] = {}
    ties: dict[Text, Text] = {}


class Recodes(Section):
    egos: dict[Text, dict[Code, Code | None]] = {}
    alters: dict[Text, dict[Code, Code | None]] = {}


class MissingCodes(Section):
    egos: dict[Text, Codes] = {}
    alters: dict[Text, Codes] = {}


class Filters(Section):
    egos: Texts = []
    alters: Texts = []
    ties: Texts = []


class FileSection(Section):
    """A table in a file of its own. It is read as the main files are, unless it says otherwise."""

    file: Text
    sheet: Text | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    thousands: Literal[".", ",", " ", "'"] | None = None

    @model_validator(mode="after")
    def _two_marks(self) -> Self:
        if self.decimal and self.decimal == self.thousands:
            raise ValueError("decimal and thousands must be different marks")
        return self

    def reading(self, usual: ReadingSection, role: str, used: list[str]) -> "Reading":
        from egoergm.io.formats.reading import Reading  # This loads pandas.

        # Spaces and apostrophes are never decimal marks, so they need no setting.
        decimal = self.decimal or OTHER_MARK.get(self.thousands or "")
        return Reading(
            used,
            encoding=self.encoding or usual.encoding,
            decimal=decimal or usual.decimal,
            sheet=self.sheet,
            blanks=usual.blanks,
            role=role,
            borrowed=not (self.encoding or decimal),
        )


class PublishedSection(FileSection):
    """A published table, whose rows may be for several years, places or settings."""

    filter: Texts = []
    sum: Texts = []


class PeopleSection(PublishedSection):
    """A table of people: a census, or a roster with a row for each person."""

    count: Text | None = None
    columns: dict[Text, Text] = {}
    missing: dict[Text, Codes] = {}


def _people(value: Any) -> Any:
    return value if isinstance(value, Mapping | PeopleSection) else {"file": value}


def _or_a_path(schema: dict[str, Any]) -> None:
    """Let the editors' schema take a path too. Pydantic 2.9 cannot say so by an input type."""
    schema["anyOf"] = [{"$ref": schema.pop("$ref")}, {"type": "string"}]


class CensusSection(PeopleSection):
    by: Annotated[Texts, Field(min_length=1)]

    @classmethod
    def is_meant_by(cls, margin: Any) -> bool:
        """Whether a margin names a file. A typed one has a mapping under each of its keys."""
        if not isinstance(margin, Mapping):
            return isinstance(margin, cls)
        return any(
            name in margin and not isinstance(margin[name], Mapping) for name in ("file", "by")
        )


# Pydantic puts these names of the two forms into the place of a fault, and users never see them.
MARGIN_FORMS = ("(from a file)", "(typed)")
MarginItem = Annotated[
    Annotated[CensusSection, Tag(MARGIN_FORMS[0])]
    | Annotated[dict[Text, dict[Text, Annotated[float, Field(ge=0)]]], Tag(MARGIN_FORMS[1])],
    Discriminator(lambda margin: MARGIN_FORMS[not CensusSection.is_meant_by(margin)]),
]


class SurveySection(ReadingSection):
    source: Literal["files", "stand-in", "nhsls", "socialmixr", "egor", "network-canvas"] = "files"
    path: Text | None = None
    member: Text | None = None
    egos: Text | None = None
    alters: Text | None = None
    ties: Text | None = None
    wide: Wide | None = None
    id: Text = "ego_id"
    alter_id: Text = "alter_id"
    weight: Text | None = None
    strata: Text | None = None
    cluster: Text | None = None
    count: Text | None = None
    day: Text | None = None
    unmatched: Unmatched = "error"
    ranges: RangeMethod = "midpoint"
    columns: NewColumns = NewColumns()
    missing: MissingCodes = MissingCodes()
    recode: Recodes = Recodes()
    nominations: Text | None = None
    incomplete: Incomplete = "drop-ego"
    filters: Filters = Filters()
    calibrate: Annotated[list[MarginItem], BeforeValidator(_as_list)] = []
    max_weight: Annotated[float, Field(ge=1, allow_inf_nan=False)] | None = None

    @model_validator(mode="after")
    def _one_layout(self) -> Self:
        files = {"egos", "alters", "ties", "wide"}
        in_two_files = self.source == "socialmixr" and self.egos and self.alters
        unused = {
            "files": {"path", "count"} if self.wide else {"path"},
            "nhsls": files | {"count"},
            "stand-in": files | {"path", "member", "count", "id", "weight", "strata", "cluster"},
            "socialmixr": {"path", "wide"} if in_two_files else files,
        }.get(self.source, files) & self.model_fields_set
        if unused:
            layout = "wide" if self.wide and self.source == "files" else f"source: {self.source}"
            problem = f"the key {min(unused)} does not go with {layout}"
            if min(unused) == "egos" and self.source != "stand-in":
                problem += ". Give the file as path"
            raise ValueError(problem)
        if self.source not in ("files", "stand-in") and not (self.path or in_two_files):
            raise ValueError(f"source: {self.source} needs the key path, for the downloaded file")
        if self.source == "files" and (not self.egos or (self.alters and self.wide)):
            raise ValueError("give the key egos, and either alters or wide")
        if self.wide and not (self.wide.columns or self.columns.alters):
            raise ValueError("wide needs the key columns, for the alters' numbered columns")
        if self.wide and self.wide.ties and self.ties:
            raise ValueError("give either ties or wide.ties")
        return self

    @property
    def calibrated_attributes(self) -> list[str]:
        margins = (item.by if isinstance(item, CensusSection) else item for item in self.calibrate)
        return [name for names in margins for name in names]

    @property
    def files(self) -> list[str]:
        censuses = (item.file for item in self.calibrate if isinstance(item, CensusSection))
        names = (self.path, self.egos, self.alters, self.ties, *censuses)
        return list(dict.fromkeys(filter(None, names)))


class MatrixSection(PublishedSection):
    by: Text
    rows: Literal["egos", "alters"] = "egos"


class TargetsSection(Section):
    targets: Annotated[str | list[float | None] | dict[str, float], BeforeValidator(_targets)] = {}
    matrix: MatrixSection | None = None

    @model_validator(mode="after")
    def _by_name_beside_a_matrix(self) -> Self:
        if self.matrix and isinstance(self.targets, list):
            raise ValueError(
                "beside a matrix, give the other targets by name, as in {dispersion: 9000}"
            )
        return self

    @property
    def has_targets(self) -> bool:
        return self.matrix is not None or "targets" in self.model_fields_set

    @property
    def target_files(self) -> list[str]:
        targets = [self.targets] if isinstance(self.targets, str) else []
        return [*targets, *([self.matrix.file] if self.matrix else [])]


class PopulationSection(ReadingSection, TargetsSection):
    actors: Annotated[PeopleSection, BeforeValidator(_people), Field(json_schema_extra=_or_a_path)]


SizeOffsetName = Literal["log-size", "log-size-edges", "log-group-size", "logit-degree", "none"]


class ModelSection(Section):
    formula: str = ""
    derive: dict[Text, Text] = {}
    offset: SizeOffsetName = "log-size"
    offset_degree: Annotated[float, Field(gt=0, le=limits.DEGREE)] | None = None
    offset_coef: Annotated[list[float], _one_or_several(str | float)] = []
    constraints: str | None = None
    labels: dict[Text, Annotated[Texts, Field(min_length=1, max_length=2)]] = {}


class FitSection(Section):
    method: Literal["auto", "expansion", "mcmc"] = "auto"
    variance: Literal["full", "statnet"] = "full"
    mc_error: Annotated[float, Field(ge=0.001, le=0.5)] = 0.05


class Sweep(Section):
    min: Size = 600
    max: Size = 12000
    count: Annotated[int, Field(ge=0, le=100_000)] = 400

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min > self.max:
            raise ValueError(f"min ({self.min}) is above max ({self.max})")
        return self

    @property
    def sizes(self) -> list[int]:
        """Evenly spaced on a logarithmic scale. Sizes that round to the same number count once."""
        steps = max(self.count - 1, 1)
        ratio = self.max / self.min
        return sorted({round(self.min * ratio ** (k / steps)) for k in range(self.count)})


class Replicates(Section):
    sizes: Annotated[list[Size], _one_or_several(Size)] = [1000, 6000, 11000]
    count: Annotated[int, Field(ge=0, le=100_000)] = 100


class Coverage(Section):
    population: Annotated[int, Field(ge=100, le=limits.SAMPLED_SIZE)] = 100_000
    egos: Annotated[int, Field(ge=10, le=limits.ROWS)] = 3000
    samples: Annotated[int, Field(ge=2, le=100_000)] = 1000


class StudySection(Section):
    seed: Annotated[int, Field(ge=0)] = 1
    layer: Text | None = None
    sweep: Sweep = Sweep()
    replicates: Replicates = Replicates()
    coverage: Coverage = Coverage()

    @property
    def replicate_sizes(self) -> list[int]:
        return sorted(set(self.replicates.sizes)) if self.replicates.count else []


class DescribeSection(Section):
    composition: Texts | None = None
    degree_by: Texts | None = None
    mixing: Texts | None = None
    trends: Texts | None = None
    bands: dict[Text, Annotated[list[float], Field(min_length=2)]] = {}


class DurationsSection(Section):
    mean: float | list[float] | dict[Text, float] | None = None
    column: Text | None = None
    by: str | None = None
    law: LawName = "exponential"
    shape: float | list[float] | dict[Text, float] | None = None
    departure_rate: Annotated[float, Field(ge=0)] = 0.0

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.column and self.mean is not None:
            raise ValueError("give either mean or column")
        return self


def _durations(value: Any) -> Any:
    is_number = isinstance(value, int | float) or (isinstance(value, str) and value[:1].isdigit())
    return {"mean": value} if is_number else value


_DURATIONS_OR_MEAN = BeforeValidator(_durations, json_schema_input_type=DurationsSection | float)


def _rate_or_expression(value: Any) -> Any:
    """YAML reads 1e-4 as a text."""
    try:
        rate = float(_no_flag(value))
    except (TypeError, ValueError):
        if value is None or isinstance(value, str):
            return value
        raise ValueError("give a number, or an expression of the attributes") from None
    if not 0 <= rate < math.inf:
        raise ValueError(f"a rate must be 0 or more, not {rate:g}")
    return rate


class TurnoverSection(Section):
    step: Annotated[float, Field(gt=0, allow_inf_nan=False)] = 1.0
    ageing: dict[Text, Annotated[float, Field(ge=0, allow_inf_nan=False)]] = {}
    leave: Text | None = None
    departure_rate: Annotated[float | str | None, BeforeValidator(_rate_or_expression)] = None
    enter: dict[Text, Code] = {}
    growth_rate: Annotated[float, Field(allow_inf_nan=False)] = 0.0
    tune: bool = True


class LayerSection(ModelSection, TargetsSection):
    nominations: Text | None = None
    eligible: Text | None = None
    within: Text | None = None
    redraw: bool = False
    durations: Annotated[DurationsSection | None, _DURATIONS_OR_MEAN] = None

    @model_validator(mode="after")
    def _has_a_model(self) -> Self:
        given = self.model_fields_set
        if not (self.formula or self.within):
            raise ValueError("give a formula, or within to tie everyone who shares a value")
        if not self.formula and (unused := given - {"within", "eligible", "derive"}):
            raise ValueError(f"the key {min(unused)} needs a formula")
        if self.redraw and self.durations:
            raise ValueError("a layer that is redrawn has no durations")
        return self

    @property
    def size_offset(self) -> SizeOffsetName:
        is_default = "offset" not in self.model_fields_set
        return "log-group-size" if self.within and is_default else self.offset


class LayersSection(Section):
    """The layers alone, as `fit_layers` takes them."""

    layers: Annotated[dict[Text, LayerSection], Field(min_length=1)]


def check_layers_data(layers: Mapping[str, LayerSection], has_survey: bool) -> None:
    """Raise ValueError unless each layer with a formula has data, from a survey or typed."""
    if len({name.casefold() for name in layers}) < len(layers) or not all(layers):
        raise ValueError("layers: each needs a name, and no two may differ only in case")
    for name, layer in layers.items():
        if has_survey and layer.has_targets:
            raise ValueError(f"layers.{name}: with a survey, give nominations in place of targets")
        if not has_survey and layer.nominations:
            raise ValueError(f"layers.{name}: nominations need a survey. Give targets or a matrix")
        has_data = layer.nominations or layer.has_targets or (has_survey and len(layers) == 1)
        if layer.formula and not has_data:
            wanted = (
                "nominations, to say which alters are its ties"
                if has_survey
                else "targets or a matrix"
            )
            raise ValueError(f"the layer {name} has no data. Give it {wanted}")


class Config(Section):
    """A survey or population, a model or its layers, and a study."""

    outdir: Annotated[Text, Field(min_length=1)] = "results"
    survey: SurveySection | None = None
    population: PopulationSection | None = None
    model: ModelSection = ModelSection()
    layers: dict[Text, LayerSection] = {}
    fit: FitSection = FitSection()
    study: StudySection = StudySection()
    describe: DescribeSection = DescribeSection()
    durations: Annotated[DurationsSection, _DURATIONS_OR_MEAN] = DurationsSection()
    turnover: TurnoverSection | None = None

    def _check_one_model(self) -> None:
        if not self.model.formula:
            name = "model.formula" if "model" in self.model_fields_set else "model"
            raise ValueError(f"the key '{name}' is missing")
        if self.population and not self.population.has_targets:
            raise ValueError("the key 'population.targets' is missing. Give that, or a matrix")

    def _check_layers(self) -> None:
        if unused := self.model.model_fields_set - {"derive"}:
            raise ValueError(
                f"with layers, model has only derive. Give each layer its {min(unused)}"
            )
        if self.population and self.population.has_targets:
            raise ValueError("with layers, each has its own targets or matrix, and population none")
        check_layers_data(self.layers, self.survey is not None)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.survey is None) == (self.population is None):
            if not (self.layers or self.model.formula):
                self._check_one_model()
            raise ValueError("give either the key survey or the key population")
        if self.layers:
            self._check_layers()
        else:
            self._check_one_model()
        if self.study.layer is not None and self.study.layer not in self.layers:
            hint = suggestion(self.study.layer, self.layers).rstrip(".")
            raise ValueError(f"study.layer: there is no layer '{self.study.layer}'. {hint}")
        return self

    @property
    def synthetic(self) -> bool:
        return self.survey is not None and self.survey.source == "stand-in"

    @property
    def studied_layer(self) -> str:
        """The name of the layer that the study runs on."""
        modelled = [name for name, layer in self.layers.items() if layer.formula]
        name = self.study.layer or (modelled[0] if len(modelled) == 1 else None)
        if name is None or name not in modelled:
            raise InputError(
                f"This works on one layer that has a formula. Name one of {listing(modelled)} "
                "under study.layer."
            )
        return name

    @property
    def studied_model(self) -> ModelSection:
        """The model, or the layer that the study runs on."""
        if not self.layers:
            return self.model
        layer = self.layers[self.studied_layer]
        derive = {**self.model.derive, **layer.derive}
        return layer.model_copy(update={"derive": derive, "offset": layer.size_offset})
