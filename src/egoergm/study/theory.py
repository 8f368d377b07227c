"""This job simulates the paper's theory, beside its closed forms. No survey is used."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from egoergm.arrays import Floats
from egoergm.estimation.solve import solve
from egoergm.io.tables.table import Table
from egoergm.model.model import Model, OffsetKind
from egoergm.model.profiles import Profiles
from egoergm.model.specification import Specification
from egoergm.problem import Problem, Settings, correlation_time
from egoergm.sampling import LongChain, NetworkApproximation
from egoergm.study.fit_job import write_rows
from egoergm.study.prepared import load_prepared

# The mean of this many draws has an error that is smaller than its marker in the figure.
DRAW_COUNT = 300
# The mean degree under the offset, and the density without one. They agree at about 100 actors.
MEAN_DEGREE = 2.0
DENSITY = 0.02
# Small networks, in which the two differ most from their limits.
SIZES = (10, 20, 50, 100, 200, 500)
# At that mean degree, one actor in a thousand has more ties than this.
MAX_SHOWN_DEGREE = 7
OFFSETS: tuple[OffsetKind, ...] = ("none", "log-size", "logit-degree")
MIXING = 'nodemix("group", levels2=TRUE)'
AFFINITIES = np.log([3.0, 0.8, 1.5])
# Size, and the share of group B.
POPULATIONS = ((400, 0.1), (2000, 0.3), (1000, 0.5), (3000, 0.7), (600, 0.9))
# A small model of the paper's kind, with its targets per actor.
COUPLES = 'nodefactor("group", levels=TRUE) + nodematch("group") + degree(1)'
COUPLES_TARGETS = np.array([0.44, 0.46, 0.1, 0.6])


class Row(NamedTuple):
    """One quantity. `exact` is its closed form at this size, and `limit` in a large network."""

    experiment: str
    series: str
    size: int
    x: float
    value: float
    mc_error: float = 0.0
    exact: float = math.nan
    limit: float = math.nan


def _model(formula: str, offset: OffsetKind = "log-size", degree: float = MEAN_DEGREE) -> Model:
    """The formula on the groups A and B."""
    groups = Table.of(pd.DataFrame({"group": ["A", "B"]}), "groups")
    profiles = Profiles([groups], ["group"], np.ones(2))
    return Specification(formula, offset=offset, offset_degree=degree).build(profiles).model


def _simulate(
    model: Model, theta: Floats, counts: Floats, degree: float, seed: list[int]
) -> tuple[Floats, Floats]:
    """The mean of each statistic over draws, and its Monte Carlo error."""
    problem = Problem.of(replace(model, fixed=theta), counts, np.zeros(len(theta)))
    approximation = NetworkApproximation.at(problem, problem.fixed, degree)
    chain = LongChain(problem, approximation, Settings(seed=np.random.SeedSequence(seed)))
    draws = chain.statistics(DRAW_COUNT)
    draws = draws[:, : len(theta)]
    return draws.mean(axis=0), np.sqrt(
        draws.var(axis=0) * correlation_time(draws[None]) / DRAW_COUNT
    )


def scaling(seed: int) -> Iterator[Row]:
    """Sections 3.3 and 4.2: a fixed edges coefficient, without and with the offset."""
    cases: list[tuple[OffsetKind, float]] = [
        ("none", DENSITY / (1 - DENSITY)),
        ("log-size", MEAN_DEGREE),
    ]
    for at, (offset, odds) in enumerate(cases):
        model = _model(f"edges + degree(0:{MAX_SHOWN_DEGREE})", offset)
        theta = np.pad([math.log(odds)], (0, MAX_SHOWN_DEGREE + 1))
        for n in SIZES:
            p = DENSITY if offset == "none" else odds / (n + odds)
            mean, error = _simulate(model, theta, np.full(2, n / 2), (n - 1) * p, [seed, at, n])
            limits = (math.inf, p) if offset == "none" else (MEAN_DEGREE, 0.0)
            for name, scale, limit in zip(
                ("mean degree", "density"), (2 / n, 2 / n / (n - 1)), limits, strict=True
            ):
                exact = scale * p * n * (n - 1) / 2
                yield Row(name, offset, n, n, scale * mean[0], scale * error[0], exact, limit)
            for d in range(MAX_SHOWN_DEGREE + 1) if offset == "log-size" else ():
                binomial = math.comb(n - 1, d) * p**d * (1 - p) ** (n - 1 - d)
                poisson = math.exp(-odds) * odds**d / math.factorial(d)
                yield Row(
                    "degrees", offset, n, d, mean[d + 1] / n, error[d + 1] / n, binomial, poisson
                )


def mixing(seed: int) -> Iterator[Row]:
    """Section 4.3: ties to a group follow its share, and a refit returns the affinities."""
    model = _model(MIXING)
    for n, share in POPULATIONS:
        counts = np.round(n * np.array([1 - share, share]))
        mean, error = _simulate(model, AFFINITIES, counts, 1.5, [seed, 2, n])
        for own, other in ((0, 0), (0, 1), (1, 0), (1, 1)):
            k = own + other
            odds = math.exp(AFFINITIES[own + other])
            scale = (1 + (own == other)) / counts[own]
            exact = (counts[other] - (own == other)) * odds / (n + odds)
            values = scale * mean[k], scale * error[k], exact, counts[other] / n * odds
            yield Row("ties to a group", f"{'AB'[own]} to {'AB'[other]}", n, share, *values)
        fit = solve(Problem.of(model, counts, mean), Settings())
        errors = np.diag(fit.covariance)[:3] * error
        for name, value, noise, truth in zip(
            model.names, fit.coefficients, errors, AFFINITIES, strict=False
        ):
            yield Row("refit", name, n, share, value, noise, truth, truth)


def settling() -> Iterator[Row]:
    """Section 7: the coefficients that give the same statistics per actor, under each offset."""
    degree = float(COUPLES_TARGETS[:2].sum())
    limits = {"none": -math.inf, "log-size": math.log(MEAN_DEGREE), "logit-degree": 0.0}
    for offset in OFFSETS:
        lone = _model("edges", offset)
        couples = _model(COUPLES, offset, degree)
        for n in (10, 30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000):
            counts = np.full(2, n / 2)
            fit = solve(Problem.of(lone, counts, np.array([n * MEAN_DEGREE / 2])), Settings())
            exact = math.log(MEAN_DEGREE / (n - 1 - MEAN_DEGREE)) - lone.offset.on_edges(n)
            limit = limits[offset]
            yield Row("edges alone", offset, n, n, fit.coefficients[0], 0.0, exact, limit)
            if n >= 100:
                fit = solve(
                    Problem.of(couples, counts, n * COUPLES_TARGETS), Settings(method="expansion")
                )
                for name, value in zip(couples.names, fit.coefficients, strict=False):
                    yield Row(f"couples: {name}", offset, n, n, value)


def theory(seed: int) -> list[Row]:
    return [*scaling(seed), *mixing(seed), *settling()]


def run(prepared_path: str, output: str) -> None:
    prepared = load_prepared(prepared_path)
    data = prepared.data and f"simulated without the {prepared.data}"
    write_rows(output, Row._fields, theory(prepared.seed), data)
