"""Tuning finds coefficients and lifetimes with which a population stays on target as it turns over.

Each round runs the turnover from the first population, on a few tens of thousands of actors, and
sets its statistics and durations beside their targets.
"""

import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from egoergm.arrays import Floats
from egoergm.config.sections import TurnoverSection
from egoergm.dynamics.diagnostics import Trace
from egoergm.dynamics.equilibrium import TUNING, stream_of
from egoergm.dynamics.layer_durations import LayerDurations
from egoergm.dynamics.observation import Observation
from egoergm.dynamics.tuning_plan import TuningPlan
from egoergm.dynamics.tuning_search import MIN_ROUNDS_ON_TARGET, Outcome, Search
from egoergm.dynamics.turnover import Turnover
from egoergm.errors import EgoergmWarning, InputError, listing
from egoergm.fitted.tuning import Tuning
from egoergm.problem import explaining_chain_errors
from egoergm.progress import Report, progress
from egoergm.simulation.simulate import Simulation

# A round measures its network this often, and what the fit expects in this many stretches.
MOMENTS = 129
STRETCHES = 2
# It ends after this many rounds on target, or as many as take this much work, about half a minute.
MAX_ROUNDS_ON_TARGET = 16
MAX_WORK = 9_000_000
# It ends after this many in any case, and gives no target up in the last few.
MAX_ROUNDS = 36
ROUNDS_TO_START_AGAIN = 6


def _joined(traces: Mapping[tuple[str, bool], Trace]) -> Trace:
    """One trace without values, whose rows are by layer, whether a duration, and name."""
    table = pd.concat({name: trace.table for name, trace in traces.items()})

    def by_row(field: str) -> Floats:
        parts = (np.broadcast_to(getattr(own, field), len(own.table)) for own in traces.values())
        return np.concatenate(list(parts))

    return Trace(pd.DataFrame(), pd.DataFrame(), table, by_row("scales"), by_row("luck"))


def _outcome(observation: Observation) -> Outcome:
    traces = {}
    for name in observation.component.names:
        traces[name, False] = observation.of_model(name)
        traces[name, True] = observation.of_durations(name)
    expectations = [item for _, item in observation.stretches if item is not None]
    if not expectations:
        raise InputError(
            f"The turnover leaves fewer than two actors who can have a tie in "
            f"{listing(observation.component.names)}, so it cannot be tuned. Give it tune: false."
        )
    information = np.mean([item.moments.information for item in expectations], axis=0)
    divisors = np.concatenate(list(map(observation.mean_divisors, observation.component.names)))
    information /= np.outer(divisors, divisors)
    return Outcome(_joined(traces), information, max(expectations[-1].ties, 1.0))


def _report(report: Report, rounds_done: int, rounds_left: int, share: float) -> None:
    report(f"round {rounds_done + 1}", (rounds_done + share) / (rounds_done + rounds_left))


def _round(
    plan: TuningPlan,
    simulations: Iterator[Simulation],
    durations: LayerDurations,
    searches: list[Search],
    random: np.random.Generator,
    report: Callable[[float], None],
) -> list[Outcome]:
    """Run the turnover once, with the searches' present parameters."""
    changes = {name: own for item in searches for name, own in item.changes.items()}
    rates = {name: own for item in searches for name, own in item.departure_rates.items()}
    with warnings.catch_warnings(action="ignore", category=EgoergmWarning):  # The run itself tells.
        simulation = next(simulations)
        turnover = Turnover(
            simulation,
            durations.with_departure_rates(rates),
            changes,
            plan.section,
            np.arange(simulation.size),
        )
    observations = [
        Observation(turnover, item, MOMENTS, STRETCHES, random) for item in turnover.lasting
    ]
    for done, time in enumerate(plan.burn_in + np.linspace(0, plan.length, MOMENTS)):
        report(done / MOMENTS)
        for _ in turnover.run(time):
            pass
        for observation in observations:
            observation.measure()
    return list(map(_outcome, observations))


def tuning_for(
    simulation: Simulation,
    durations: LayerDurations,
    section: TurnoverSection,
    departure_rate: float,
) -> Tuning:
    """The tuning for the simulation's actors, who leave at about this rate in all."""
    plan = TuningPlan.of(simulation, durations, section, departure_rate)
    by_name = simulation.fitted.by_name
    searches = [
        Search([by_name[layer.name] for layer in draws.component], durations)
        for draws in simulation.lasting
    ]
    random = stream_of(simulation.seed, (), TUNING)
    simulations = plan.simulations(random)
    most = int(np.clip(MAX_WORK / plan.work, MIN_ROUNDS_ON_TARGET, MAX_ROUNDS_ON_TARGET))
    with explaining_chain_errors(), progress("Tuning") as report:
        for number in range(MAX_ROUNDS):
            left = most - min(item.rounds_on_target for item in searches)
            outcomes = _round(
                plan,
                simulations,
                durations,
                searches,
                random,
                partial(_report, report, number, left),
            )
            for search, outcome in zip(searches, outcomes, strict=True):
                search.learn(outcome, may_give_up=number < MAX_ROUNDS - ROUNDS_TO_START_AGAIN)
            if all(item.is_precise or item.rounds_on_target >= most for item in searches):
                break
    results = {name: layer for item in searches for name, layer in item.result().items()}
    return Tuning(
        turnover=section,
        by_layer={
            name: results[name] for name in simulation.fitted.layers.names if name in results
        },
        size=plan.size,
        notes=tuple(note for item in searches for note in item.notes()),
    )
