"""These are the choices of how to fit, as users give them, with the checks that they need."""

import math
import os
import typing
from dataclasses import dataclass
from typing import Any

import numpy as np

from egoergm import limits
from egoergm.errors import InputError, listing
from egoergm.inference.variance import Variance
from egoergm.problem import Method, Settings


def check_choice(name: str, value: object, choices: Any) -> None:
    """Refuse a value that is not one of a `Literal` type's."""
    if value not in typing.get_args(choices):
        raise InputError(
            f"The {name} must be one of {listing(typing.get_args(choices))}, not {value!r}."
        )


def checked_seed(seed: int) -> np.random.SeedSequence:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number that is not negative, not {seed!r}.")
    return np.random.SeedSequence(seed)


def checked_size(size: float) -> float:
    """A finite number of actors."""
    if not isinstance(size, int | float | np.number) or not 2 <= size <= limits.SIZE:
        raise InputError(f"The size must be from 2 to {limits.SIZE:,} actors, not {size}.")
    return float(size)


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """How to fit. The fields are arguments of `egoergm.fit`, and the last is one of `Settings`."""

    size: float | None = None
    method: Method = "auto"
    variance: Variance = "full"
    seed: int = 1
    mc_error: float = 0.05
    threads: int | None = None
    refuse_collinear: bool = True

    @property
    def is_limit(self) -> bool:
        return self.size == math.inf

    def size_or(self, default: float) -> float:
        """The size to compute at. The limit is computed at the default size too."""
        return checked_size(default if self.size is None or self.is_limit else self.size)

    def settings(self) -> Settings:
        """Check the options, and return them as the solver takes them."""
        check_choice("method", self.method, Method)
        check_choice("variance", self.variance, Variance)
        if not 0.001 <= self.mc_error <= 0.5:
            raise InputError(f"mc_error must be from 0.001 to 0.5, not {self.mc_error}.")
        return Settings(
            method=self.method,
            mc_error=self.mc_error,
            seed=checked_seed(self.seed),
            threads=max(self.threads or os.cpu_count() or 1, 1),
            refuse_collinear=self.refuse_collinear,
        )
