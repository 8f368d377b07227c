"""Work shared among threads ends as it would on one."""

import numpy as np
import pytest
from oracles import SIX
from support import problem_of

from egoergm.problem import ExplosionError, Settings
from egoergm.sampling import NetworkApproximation
from egoergm.sampling.chains import MarkovChains
from egoergm.sampling.threads import JobRunner


@pytest.mark.parametrize("threads", [1, 2, 9])
def test_every_job_ends_and_the_first_ones_error_is_raised(threads):
    done = [0] * 4

    def job(place, length, fails):
        for _ in range(length):
            done[place] += 1
            yield
        if fails:
            raise ValueError(place)

    with pytest.raises(ValueError, match=r"^1$"):
        JobRunner(threads).finish(map(job, range(4), [30, 50, 0, 90], [False, True, True, False]))
    assert done == [30, 50, 0, 90]


def test_threads_do_not_change_the_draws_after_an_explosion():
    problem, types = problem_of(SIX.assign(count=30), "edges + isolates", [0.3, 0.1])
    approximation, counts = (
        NetworkApproximation.at(problem, problem.fixed, 1.5),
        30 * np.bincount(types),
    )

    def draws(threads):
        sampler = MarkovChains(
            problem,
            counts,
            approximation,
            theta=problem.fixed,
            seeds=Settings().seeds(4),
            threads=threads,
        ).started()
        snapshot = sampler.snapshot()
        sampler.set_coefficients(problem.fixing(np.array([0]), 4.0).fixed)
        with pytest.raises(ExplosionError):
            sampler.draw(100, 1000)
        sampler.restore(snapshot)
        sampler.set_coefficients(problem.fixed)
        return sampler.draw(5, 1000)

    np.testing.assert_array_equal(draws(1), draws(4))
