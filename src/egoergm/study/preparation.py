"""This job reads, cleans and checks the survey once, for all the fit jobs."""

from pathlib import Path

import numpy as np

from egoergm.config.sections import Config
from egoergm.errors import warn
from egoergm.estimation.feasibility import check_identified
from egoergm.estimation.solve import solve
from egoergm.inference.configured import specification_of, survey_of
from egoergm.inference.fitting import suit_each_other
from egoergm.model.compile import compile_survey
from egoergm.model.sample import Sample
from egoergm.problem import Problem, Settings
from egoergm.study.plan import decode
from egoergm.study.prepared import Prepared
from egoergm.survey.survey import STAND_IN


def has_limit(sample: Sample) -> bool:
    model = sample.model
    return sample.expandable and model.offset.kind != "none" and not model.per_actor.any()


def prepare(config: Config) -> Prepared:
    survey, specification = suit_each_other(survey_of(config), specification_of(config))
    sample = compile_survey(survey, specification).sample
    counts, targets = sample.scaled(max(len(survey), 2))
    check_identified(Problem.of(sample.model, counts, targets))
    start = limit = None
    if has_limit(sample):
        estimate = solve(Problem.of(sample.model, counts, targets, is_limit=True), Settings())
        if estimate.notes:
            warn(f"The whole survey in the limit is {estimate.status}. {' '.join(estimate.notes)}")
        count = len(targets)
        limit = estimate.coefficients[:count] if estimate.has_coefficients else None
        start = limit if limit is not None and not np.isposinf(limit).any() else None
    return Prepared(
        sample=sample,
        start=start,
        limit=limit,
        method=config.fit.method,
        mc_error=config.fit.mc_error,
        seed=config.study.seed,
        data=STAND_IN if survey.synthetic else "",
        mean_degree=survey.mean_degree,
    )


def run(settings: str, output: str) -> None:
    from egoergm.sampling import compile_kernels

    prepared = prepare(decode(settings))
    # Were many jobs to meet an empty cache at once, each would compile the sampler.
    compile_kernels()
    # Going back to an earlier configuration must not find its file, older than fits of another.
    for earlier in Path(output).parent.glob("prepared-*.pickle"):
        earlier.unlink()
    prepared.save(output)
