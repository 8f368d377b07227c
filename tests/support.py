"""Data and shortcuts that several test files use."""

import io
import os
import pty
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import yaml

import egoergm
from egoergm.__main__ import main
from egoergm.io.tables.table import Table
from egoergm.model.compile import by_type, with_model_columns
from egoergm.model.profiles import Profiles
from egoergm.model.specification import Specification
from egoergm.problem.problem import Problem
from egoergm.survey.factors import FactorCodes

ROOT = Path(__file__).parents[1]
PAPER = yaml.safe_load((ROOT / "config/config.yaml").read_text())["model"]
POLYMOD = (
    'edges + nodefactor("sex") + nodematch("sex") + nodecov("age") + absdiff("age") + degree(0:1)'
)
TWO_SEXES = 'blocks("sex", levels2=diag(TRUE, 2))'


def shared(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip("the reference data in ../shared are absent")
    return path


def reference(name):
    return pd.read_csv(shared(f"reference/{name}.csv"), index_col="term")


def shared_survey(name, ties=False, **design):
    egos, alters = (pd.read_csv(shared(f"data/{name}/{part}.csv")) for part in ("egos", "alters"))
    among = pd.read_csv(shared(f"data/{name}/ties.csv")) if ties else None
    return egoergm.Survey(egos, alters, ties=among, **design)


def problem_of(actors, formula, theta=None, targets=None, **model):
    """The problem on these actors, with known coefficients or with targets; and each row's type."""
    specification = Specification(formula, **model)
    table = with_model_columns(Table.of(actors, "actors"), specification, FactorCodes())
    weights = np.asarray(actors.get("count", np.ones(len(actors))))
    people = Profiles([table], specification.columns, weights)
    built, types = by_type(specification.build(people).model, people.of_rows[0])
    if theta is not None:
        built = replace(built, fixed=np.r_[theta, built.fixed[len(theta) :]])
    counts = np.bincount(types, weights)
    given = np.zeros(len(built.names))
    if targets is not None:
        given[: len(targets)] = targets
    return Problem.of(built, counts, given), types


def known_fit(actors, formula, theta, **model):
    """A fit with these coefficients, made by giving every term as an offset."""
    terms = " + ".join(f"offset({term})" for term in formula.split(" + "))
    return egoergm.fit_targets(actors, terms, {}, offset_coef=theta, **model)


def small_survey(count=60, seed=0):
    """Frames with accents, decimals and isolates, to be saved in many ways."""
    random = np.random.default_rng(seed)

    def people(ids):
        return pd.DataFrame(
            {
                "ego_id": ids,
                "sex": random.choice(["Female", "Male"], len(ids)),
                "town": random.choice(["Besançon", "Köln", "Málaga"], len(ids)),
                "age": random.integers(36, 120, len(ids)) / 2,
            }
        )

    ids = np.arange(11, 11 + count)
    egos = people(ids).assign(weight=random.uniform(0.5, 2, count).round(3))
    return egos, people(np.repeat(ids, random.poisson(1.8, count)))


def contact_survey(name):
    """POLYMOD's physical contacts in Britain, or a synthetic survey with degrees as spread."""
    if name == "polymod":
        return shared_survey("polymod-gb")
    random = np.random.default_rng(0)
    ages = random.integers(0, 80, 1000)
    owner = np.repeat(np.arange(1000), random.poisson(random.gamma(2, 2.7, 1000)))
    their_ages = (ages[owner] + random.normal(0, 15, len(owner)).astype(int)) % 80

    def people(ids, ages):
        sexes = random.choice(["F", "M"], len(ids))
        return pd.DataFrame({"ego_id": ids, "sex": sexes, "age": ages})

    return egoergm.Survey(people(np.arange(1000), ages), people(owner, their_ages))


SMALL_FORMULA = (
    'edges + nodefactor("sex") + nodematch("town", diff=TRUE) + absdiff("age") + degree(0)'
)


def write_config(name="config.yaml", formula=SMALL_FORMULA, model=(), top=(), **survey):
    survey = {"egos": "egos.csv", "alters": "alters.csv", "weight": "weight", **survey}
    content = {
        "survey": {k: v for k, v in survey.items() if v},
        "model": {"formula": formula, **dict(model)},
    }
    Path(name).write_text(
        yaml.safe_dump({**content, **dict(top)}, allow_unicode=True, sort_keys=False)
    )
    return name


def write_survey(egos, alters, **settings):
    egos.to_csv("egos.csv", index=False)
    alters.to_csv("alters.csv", index=False)
    return write_config(**settings)


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def table(self):
        assert self.status == 0, self.err
        return pd.read_csv(io.StringIO(self.out), index_col=0)

    @property
    def warnings(self):
        return [line for line in self.err.splitlines() if line.startswith("Warning: ")]

    def refuses(self, *words):
        """Assert exit status 2 and one message that holds these words."""
        lines = self.err.splitlines()
        errors = [
            line for line in lines if not line.startswith(("Warning: ", "Read ", "Left out "))
        ]
        assert (self.status, len(errors)) == (2, 1), self.err
        assert all(word in errors[0] for word in words), errors[0]


def run_in_this_process(arguments, out, err):
    """Run `egoergm` with these streams, and return its exit status."""
    argv = ["egoergm", *map(str, arguments)]
    with mock.patch.object(sys, "argv", argv), redirect_stdout(out), redirect_stderr(err):
        try:
            main()
        except SystemExit as stop:
            return stop.code or 0
    return 0


def command(*arguments):
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO()
    status = run_in_this_process(arguments, out, err)
    return Outcome(status, out.buffer.getvalue().decode(), err.getvalue())


def statistics_of(config="config.yaml"):
    return command("stats", config, "--out", "-").table


def on_terminal(words, **options):
    """What a command shows on a terminal, which is read as it comes: a full one blocks."""
    ours, theirs = pty.openpty()
    options = {"stdout": theirs, "stderr": theirs, **options}
    shown = b""
    with subprocess.Popen(words, env={**os.environ, "TERM": "xterm"}, **options) as process:
        os.close(theirs)
        # Linux ends a terminal's output with an error.
        with os.fdopen(ours, "rb", buffering=0) as terminal, suppress(OSError):
            while part := terminal.read(2**16):
                shown += part
    assert process.returncode == 0, shown[-4000:]
    return shown.decode(errors="replace")


def history_of(fit, time, duration=None, rate=None, seed=1, turnover=None, **lifetimes):
    """A history on the fit's own composition, which has yet to run."""
    from egoergm.dynamics.history import History
    from egoergm.dynamics.layer_durations import DurationArguments, LayerDurations
    from egoergm.dynamics.setting_up import SetUp, turnover_section
    from egoergm.simulation.simulate import Simulation

    simulation = Simulation(fit, None, None, seed)
    arguments = DurationArguments(duration, departure_rate=rate, **lifetimes)
    durations = LayerDurations.of(simulation.fitted, arguments)
    return History(SetUp.of(simulation, durations, turnover_section(turnover), None), time)


def table_of_a_run(*arguments, **keywords):
    history = history_of(*arguments, **keywords)
    for _ in history.ties():
        pass
    return history.table()
