"""A plan says what a configuration asks of the workflow: its jobs' names, inputs and sizes."""

import hashlib
import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from egoergm.config.loading import check_config
from egoergm.config.sections import PAPERS, Config
from egoergm.errors import InputError
from egoergm.inference.configured import specification_of
from egoergm.io.paths import files_in, write_text
from egoergm.model.attributes import EgoFactor, Factor, Numbers
from egoergm.model.specification import Specification
from egoergm.model.terms import TRIADIC
from egoergm.survey import published
from egoergm.survey.derived import inputs

PACKAGE = Path(__file__).parents[1]
# Code whose change cannot alter an estimate.
PRESENTATION = ("dynamics", "reporting", "cli", "bundled")


@cache
def source_hash(presentation: bool) -> str:
    """A hash of the code that estimates, or of the code that presents."""
    digest = hashlib.sha256()
    for path in sorted([*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.j2")]):
        if (path.relative_to(PACKAGE).parts[0] in PRESENTATION) == presentation:
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def slug(attribute: str) -> str:
    """An attribute's name as part of a file's."""
    return re.sub(r"[^\w.-]", "_", attribute)


def stored(settings: str) -> str:
    """The name of a file that holds these settings for a job. It changes when they do."""
    path = Path(
        ".snakemake", "egoergm", f"{hashlib.sha256(settings.encode()).hexdigest()[:16]}.json"
    )
    if not path.exists():
        write_text(path, settings)
    return path.as_posix()


def decode(path: str) -> Config:
    """The configuration that was encoded and stored for a job."""
    return check_config(json.loads(Path(path).read_bytes()))


@dataclass(frozen=True)
class Plan:
    config: Config

    @classmethod
    def of(cls, given: Mapping[str, Any], defaults: Path | None = None) -> "Plan":
        """Check all that can be checked before any job runs. `defaults` is a config.yaml."""
        plan = cls(check_config(given, defaults=defaults))
        if plan.config.survey is None:
            raise InputError(
                "The study resamples egos, so it needs a survey. For a population, use egoergm fit."
            )
        if set("{}") & set("".join([plan.outdir, *plan.files])):
            raise InputError("Snakemake takes braces in a path for a wildcard. Rename the path.")
        if plan.triadic and plan.config.fit.method == "expansion":
            raise InputError("Triadic terms need the sampler: set fit.method to auto or mcmc.")
        return plan

    @cached_property
    def specification(self) -> Specification:
        return specification_of(self.config)

    @property
    def outdir(self) -> str:
        return str(Path(self.config.outdir).expanduser())

    @cached_property
    def files(self) -> list[str]:
        names = self.config.survey.files if self.config.survey else []
        return [str(path) for name in names for path in files_in(name)]

    @property
    def triadic(self) -> bool:
        return any(call.name in TRIADIC for call in self.specification.calls)

    @property
    def sampled(self) -> bool:
        """Whether every fit is by MCMC."""
        return self.config.fit.method == "mcmc" or self.triadic

    def encode(self, *also: str) -> str:
        """The survey and the model, and these other keys, as a job's settings.

        A job reruns when they change, so each is given only the keys that it reads.
        """
        whole = self.config.model_dump(exclude_defaults=True)
        whole["survey"] = self.config.survey and self.config.survey.model_dump(exclude_unset=True)
        content = {"survey": whole["survey"], "model": dict(whole.get("model", {}))}
        content["model"].pop("labels", None)
        if self.config.layers:
            unread = {"labels", "durations"}
            layers = self.config.layers.items()
            content["layers"] = {
                name: item.model_dump(exclude_unset=True, exclude=unread) for name, item in layers
            }
            also = (*also, "study.layer")
        if self.config.survey and self.config.survey.ranges == "sample":
            also = (*also, "study.seed")
        for path in also:
            section, _, name = path.partition(".")
            if not name and section in whole:
                content[section] = whole[section]
            elif name in whole.get(section, {}):
                content.setdefault(section, {})[name] = whole[section][name]
        return json.dumps(content)

    @property
    def fit_settings(self) -> str:
        return self.encode("fit.method", "fit.mc_error", "study.seed")

    @cached_property
    def fingerprint(self) -> str:
        """Changes with anything that could change a fit: settings, data or code."""
        digest = hashlib.sha256((self.fit_settings + source_hash(presentation=False)).encode())
        for name in self.files:
            with Path(name).open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()[:16]

    def described(self, describe_key: str) -> list[str]:
        """The attributes for one key of `describe`, by default those in the model."""
        if (chosen := getattr(self.config.describe, describe_key)) is not None:
            return list(dict.fromkeys(chosen))
        model = self.specification
        factors = model.attributes(Factor, EgoFactor)
        numbers = []
        for name in model.attributes(Numbers):
            # A number that is derived from one column is described by that column.
            sources = inputs([name], model.derive)
            numbers.append(sources[0].strip("`") if len(sources) == 1 else name)
        by_key = {"composition": factors + numbers, "trends": numbers}
        return list(dict.fromkeys(by_key.get(describe_key, factors)))

    @property
    def survey_tables(self) -> list[str]:
        by_attribute = (
            f"{k}_{slug(name)}" for k in ("degree_by", "mixing") for name in self.described(k)
        )
        survey = self.config.survey
        calibration = ["calibration"] if survey and (survey.calibrate or survey.max_weight) else []
        return list(dict.fromkeys(["cleaning", *calibration, "composition", *by_attribute]))

    @property
    def survey_figures(self) -> list[str]:
        return list(dict.fromkeys(f"degree_by_{slug(name)}" for name in self.described("trends")))

    @cached_property
    def is_the_papers(self) -> bool:
        """Whether the survey is the NHSLS or its stand-in, and the model the paper's."""
        own = self.specification
        derived = {name: "".join(text.split()) for name, text in own.derived.items()}
        same = own.calls == Specification(published.FORMULA).calls and derived == published.DERIVED
        same = same and own.offset == "log-size"
        return same and self.config.survey is not None and self.config.survey.source in PAPERS

    @property
    def coefficient_tables(self) -> list[str]:
        return ["coefficients", "size_test", *(["published"] if self.is_the_papers else [])]

    def memory(self, size: int, attempt: int, sampled: bool = False) -> int:
        """Megabytes for a fit job. docs/explanation/speed.md has the measurements."""
        for_chains = math.ceil(size * 0.004) if self.sampled or sampled else 0
        return attempt * (600 + for_chains)

    def minutes(self, size: int, fits: int, attempt: int, sampled: bool = False) -> int:
        """The time allowed for a job of this many fits, which grows with each attempt."""
        seconds_per_actor = 0.05 if self.triadic else 0.003
        seconds = size * seconds_per_actor if self.sampled or sampled else 2.0
        return attempt**2 * math.ceil((30 + fits * seconds) / 60)
