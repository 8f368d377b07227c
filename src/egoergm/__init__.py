"""egoergm fits size-invariant exponential-family random graph models to egocentric surveys.

`fit` and `fit_targets` give a `Fit`, `gof` checks it, and `simulate` and `evolve` draw networks
from it. docs/reference.md describes all that is exported here.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from egoergm.version import __version__ as __version__

if TYPE_CHECKING:
    from egoergm.dynamics.world import Changes, World, evolve
    from egoergm.errors import EgoergmWarning, InputError, NoEstimateError
    from egoergm.fitted.fit import Fit
    from egoergm.fitted.loading import load_fit
    from egoergm.inference.compare import compare
    from egoergm.inference.configured import read_survey
    from egoergm.inference.fitting import fit, fit_targets
    from egoergm.inference.gof import gof
    from egoergm.inference.matrices import contact_matrix
    from egoergm.inference.statistics import stats
    from egoergm.reporting.fit_figures import gof_plot, trace_plot
    from egoergm.reporting.matrix_figure import matrix_plot
    from egoergm.simulation.network import Network
    from egoergm.simulation.simulate import Networks, simulate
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
    "contact_matrix",
    "evolve",
    "fit",
    "fit_targets",
    "gof",
    "gof_plot",
    "load_fit",
    "matrix_plot",
    "read_survey",
    "simulate",
    "stand_in",
    "stats",
    "trace_plot",
]
# Names load on first use, so that each of the study's 400 jobs imports numpy alone.
_NAMES_BY_MODULE = {
    "dynamics.world": ("Changes", "World", "evolve"),
    "errors": ("EgoergmWarning", "InputError", "NoEstimateError"),
    "fitted.fit": ("Fit",),
    "fitted.loading": ("load_fit",),
    "inference.compare": ("compare",),
    "inference.configured": ("read_survey",),
    "inference.fitting": ("fit", "fit_targets"),
    "inference.gof": ("gof",),
    "inference.matrices": ("contact_matrix",),
    "inference.statistics": ("stats",),
    "reporting.fit_figures": ("gof_plot", "trace_plot"),
    "reporting.matrix_figure": ("matrix_plot",),
    "simulation.network": ("Network",),
    "simulation.simulate": ("Networks", "simulate"),
    "survey.stand_in": ("stand_in",),
    "survey.survey": ("Survey",),
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
