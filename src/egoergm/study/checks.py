"""This job fits the whole survey at its own size, and checks the fit."""

from collections.abc import Iterator

from egoergm.config.sections import Config
from egoergm.errors import InputError, NoEstimateError, warn
from egoergm.fitted.fit import Fit
from egoergm.inference.checking import contact_matrix, gof
from egoergm.inference.configured import fit_studied
from egoergm.study.fit_job import write_rows
from egoergm.study.plan import Plan, decode
from egoergm.survey.survey import STAND_IN

COLUMNS = ("statistic", "observed", "expected", "std_error", "group")
MATRIX_COLUMNS = ("by", "ego", "alter", "observed", "std_error", "expected", "expected_std_error")
# An attribute with more levels is most likely a number, whose matrix would be all noise.
MAX_LEVELS_IN_REPORT = 34


def _matrix_rows(fit: Fit, config: Config) -> Iterator[tuple[object, ...]]:
    """The contact matrix by each attribute of `describe.mixing` that can have one."""
    assert fit.survey is not None
    for name in fit.survey.shared_attributes(Plan(config).described("mixing")):
        if len(fit.survey.ego_table.levels(name).names) <= MAX_LEVELS_IN_REPORT:
            try:
                table = contact_matrix(fit, name, seed=config.study.seed)
            except (InputError, NoEstimateError) as error:
                warn(f"There is no contact matrix by {name}. {error}")
            else:
                yield from ((name, *row) for row in table.itertuples(index=False))


def run(settings: str, threads: str, fit_path: str, gof_path: str, matrix_path: str) -> None:
    """A survey without an estimate is a result too: its fit says why, and its check is empty."""
    config = decode(settings)
    fit = fit_studied(config, threads=int(threads))
    print(fit.summary())
    try:
        rows = list(gof(fit, config.study.seed).itertuples())
    except NoEstimateError as error:
        warn(str(error))
        rows = []
    fit.save(fit_path)
    write_rows(gof_path, COLUMNS, rows, STAND_IN if fit.synthetic else "")
    matrices = _matrix_rows(fit, config) if rows else ()
    write_rows(matrix_path, MATRIX_COLUMNS, matrices, STAND_IN if fit.synthetic else "")
