"""This is the survey as the fit jobs see it. Loading it imports numpy alone."""

import pickle
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from egoergm.arrays import Floats
from egoergm.estimation.estimate import Estimate
from egoergm.estimation.solve import solve
from egoergm.io.paths import whole_file
from egoergm.model.sample import Sample
from egoergm.problem import Method, Problem, Settings

STUDIES = ("sweep", "replicates", "invariance")


@dataclass(frozen=True, kw_only=True)
class Prepared:
    """A compiled survey, with the settings of its fits.

    start: the whole survey's coefficients, from which every resample's fit begins.
    limit: its coefficients in the large-network limit, if it has one.
    data: what every output must say of the data, if anything.
    """

    sample: Sample
    start: Floats | None
    limit: Floats | None
    method: Method
    mc_error: float
    seed: int
    data: str
    mean_degree: float

    def stream(self, study: str, *indices: int) -> np.random.SeedSequence:
        """Random numbers that depend only on the seed, the study and these indices."""
        return np.random.SeedSequence(self.seed, spawn_key=(STUDIES.index(study), *indices))

    def resample(self, study: str, size: int, replicate: int) -> Problem:
        random = np.random.default_rng(self.stream(study, size, replicate))
        copies = self.sample.design.resample(size, random)
        return Problem.of(self.sample.model, *self.sample.population(copies))

    def settings(
        self, seed: np.random.SeedSequence, threads: int, method: Method | None = None
    ) -> Settings:
        return Settings(
            method=method or self.method,
            mc_error=self.mc_error,
            seed=seed,
            threads=threads,
            start=self.start,
        )

    def fit(self, study: str, size: int, replicate: int, threads: int = 1) -> Estimate:
        settings = self.settings(self.stream(study, size, replicate), threads)
        return solve(self.resample(study, size, replicate), settings)

    @property
    def estimated(self) -> list[int]:
        """The statistics whose coefficients are not known beforehand."""
        return np.flatnonzero(np.isnan(self.sample.model.fixed)).tolist()

    def save(self, path: str | Path) -> None:
        with whole_file(path) as draft:
            draft.write_bytes(pickle.dumps(self))


def load_prepared(path: str | Path) -> Prepared:
    """The file is the workflow's own, and is made again whenever the code that reads it changes."""
    return pickle.loads(Path(path).read_bytes())
