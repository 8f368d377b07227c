"""Size-invariant exponential-family random graph models from egocentric surveys."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from egoergm.version import __version__ as __version__

if TYPE_CHECKING:
    from egoergm.dynamics.world import Changes, World, evolve
    from egoergm.errors import EgoergmWarning, InputError, NoEstimateError
    from egoergm.inference.compare import compare
    from egoergm.inference.configured import read_survey
    from egoergm.inference.fitting import fit, fit_targets, stats
    from egoergm.inference.gof import gof
    from egoergm.inference.network import Network
    from egoergm.inference.result import Fit, load_fit
    from egoergm.inference.simulation import Networks, simulate
    from egoergm.reporting.fit_figures import gof_plot, trace_plot
    from egoergm.survey.stand_in import stand_in
    from egoergm.survey.survey import Survey

__all__ = [
    "Changes",
    "EgoergmWarning",
    "Fit",
    "InputError",
    "Network",
    "Networks",
    "NoEstimateError",
    "Survey",
    "World",
    "compare",
    "evolve",
    "fit",
    "fit_targets",
    "gof",
    "gof_plot",
    "load_fit",
    "read_survey",
    "simulate",
    "stand_in",
    "stats",
    "trace_plot",
]
# Names load on first use, so that each of the study's 400 jobs imports numpy alone.
_HOMES = {
    "dynamics.world": ("Changes", "World", "evolve"),
    "errors": ("EgoergmWarning", "InputError", "NoEstimateError"),
    "inference.compare": ("compare",),
    "inference.configured": ("read_survey",),
    "inference.fitting": ("fit", "fit_targets", "stats"),
    "inference.gof": ("gof",),
    "inference.network": ("Network",),
    "inference.result": ("Fit", "load_fit"),
    "inference.simulation": ("Networks", "simulate"),
    "reporting.fit_figures": ("gof_plot", "trace_plot"),
    "survey.stand_in": ("stand_in",),
    "survey.survey": ("Survey",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
