"""This job fits the whole survey at its own size, and checks the fit."""

from egoergm.errors import NoEstimateError, warn
from egoergm.inference.configured import fit_config
from egoergm.inference.gof import gof
from egoergm.study.fit_job import write_rows
from egoergm.study.plan import decode
from egoergm.survey.survey import STAND_IN

COLUMNS = ("statistic", "observed", "expected", "std_error", "group")


def run(settings: str, threads: str, fit_path: str, gof_path: str) -> None:
    """A survey without an estimate is a result too: its fit says why, and its check is empty."""
    config = decode(settings)
    fit = fit_config(config, threads=int(threads))
    print(fit.summary())
    try:
        rows = list(gof(fit, config.study.seed).itertuples())
    except NoEstimateError as error:
        warn(str(error))
        rows = []
    fit.save(fit_path)
    write_rows(gof_path, COLUMNS, rows, STAND_IN if fit.synthetic else "")
