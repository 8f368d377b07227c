"""The result of a fit, as users see it."""

import html
import math
from dataclasses import dataclass, field
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd

from egoergm.arrays import Flags, Floats
from egoergm.errors import InputError, NoEstimateError
from egoergm.estimation.problem import Chains, Status
from egoergm.inference.generator import Generator
from egoergm.inference.storage import read_fields, write_fields
from egoergm.kinds import checked
from egoergm.survey.survey import STAND_IN, Survey


def two_sided(scores: pd.Series) -> pd.Series:
    """The p-values of standard normal scores."""
    return scores.map(lambda score: math.erfc(abs(score) / math.sqrt(2)))


@dataclass(frozen=True, repr=False)
class Fit:
    """A fitted model. Series and frames are indexed by coefficient name.

    coefficients: ±inf where they diverge, and NaN where there is no estimate.
    covariance: NaN for a coefficient that is not determined, and 0 for an offset.
    targets: the statistics that were matched, at `size` actors.
    size: the network's size; with `limit`, the size at which `targets` are given.
    variance: `full` or `statnet` for a survey, and `model` for given targets.
    notes: warnings about the estimate, or why there is none.
    survey: the cleaned survey, if there was one. It is not saved with the fit.
    """

    coefficients: pd.Series
    covariance: pd.DataFrame
    mc_errors: pd.Series
    targets: pd.Series
    status: Status
    method: str
    size: float
    limit: bool
    variance: str
    notes: tuple[str, ...]
    synthetic: bool
    generator: Generator | None
    chains: Chains | None = None
    survey: Survey | None = field(default=None, compare=False)

    @property
    def std_errors(self) -> pd.Series:
        """The roots of the diagonal of `covariance`."""
        errors = np.sqrt(np.abs(np.diag(self.covariance)))
        return pd.Series(errors, self.coefficients.index, name="std_error")

    def require_estimate(self) -> Generator:
        if self.generator is None:
            raise NoEstimateError(f"There is no estimate ({self.status}). {' '.join(self.notes)}")
        return self.generator

    def targets_at(self, size: float) -> tuple[pd.Series, Floats]:
        """The targets scaled to a size, and what each total is divided by there for users."""
        divisors = np.where(self.targets.index == "meandeg", size, 1.0)
        return self.targets * np.where(divisors > 1, 1.0, size / self.size), divisors

    @property
    def unmatched(self) -> Flags:
        """Statistics that the fit leaves free: offsets, and variances that stopped at 0."""
        names = self.coefficients.index.str
        return names.startswith("offset(") | (
            names.startswith("dispersion") & (self.coefficients == 0).to_numpy()
        )

    @checked
    def table(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each coefficient, with its Wald interval and the p-value of its being zero."""
        if not 0 < level < 1:
            raise InputError(f"The level of an interval must be between 0 and 1, not {level}.")
        errors = self.std_errors.where(self.std_errors > 0)
        least = np.where(self.coefficients.index.str.startswith("dispersion"), 0.0, -np.inf)
        margin = NormalDist().inv_cdf(0.5 + level / 2) * errors
        columns = {
            "estimate": self.coefficients,
            "std_error": self.std_errors,
            "mc_error": self.mc_errors,
            "lower": np.maximum(self.coefficients - margin, least),
            "upper": self.coefficients + margin,
            "p_value": two_sided(self.coefficients / errors),
        }
        return pd.DataFrame(columns)

    def diagnostics(self) -> pd.DataFrame:
        """For a fit by MCMC, each statistic's effective sample size and the chains' split R-hat."""
        chains = self.require_chains()
        columns = {"effective_size": chains.effective_size, "r_hat": chains.r_hat}
        return pd.DataFrame(columns, pd.Index(chains.names, name="term"))

    def require_chains(self) -> Chains:
        if self.chains is None:
            raise InputError("This fit has no chains. Fit with the method mcmc to get them.")
        return self.chains

    def headline(self) -> str:
        """One line with the status, the method and the size."""
        size = "the large-network limit" if self.limit else f"{self.size:,.0f} actors"
        data = f" The data are a {STAND_IN}." if self.synthetic else ""
        text = f"Status {self.status}, by {self.method}, at {size}; variance {self.variance}.{data}"
        if self.chains is not None:
            text += (
                f" Effective sample size at least {self.chains.effective_size.min():,.0f}, "
                f"R-hat at most {self.chains.r_hat.max():.3f}."
            )
        if self.chains is not None and (noise := self.chains.error_noise):
            text += f" The standard errors vary by about {noise:.1%} between seeds."
        return text

    def summary(self) -> str:
        """The status, the coefficients with 95% intervals and p-values, and any notes."""
        table = self.table().drop(columns=[] if self.method == "mcmc" else ["mc_error"])
        body = table.to_string(float_format="{:.4g}".format, na_rep="", index_names=False)
        return "\n".join([self.headline(), *([body] if self.generator else []), *self.notes])

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        table = self.table().drop(columns=[] if self.method == "mcmc" else ["mc_error"])
        body = table.to_html(float_format="{:.4g}".format, na_rep="", index_names=False, border=0)
        headline, *notes = (
            f"<p>{html.escape(text)}</p>" for text in (self.headline(), *self.notes)
        )
        return "\n".join([headline, *([body] if self.generator else []), *notes])

    @checked
    def save(self, path: str | Path) -> None:
        """Write the fit as JSON, for `egoergm.load_fit`."""
        write_fields(vars(self), self.headline(), path)


@checked
def load_fit(path: str | Path) -> Fit:
    """A fit that `Fit.save` wrote."""
    return Fit(**read_fields(path))
