from importlib.metadata import version
from types import SimpleNamespace

import pytest

from egoergm.errors import InputError
from egoergm.study.executors import check_submitted, remove_job_rate_limit


@pytest.mark.parametrize(
    ("release", "rate", "cluster", "dropped"),
    [
        ("9.27.2", 100, False, True),
        ("9.28.0", 100, False, False),
        ("10.0.dev1", 100, False, False),
        ("9.27.2", 5, False, False),
        ("9.27.2", 100, True, False),
    ],
)
def test_only_a_known_schedulers_default_limit_is_dropped(release, rate, cluster, dropped):
    scheduler = SimpleNamespace(job_rate_limiter=SimpleNamespace(max_jobs=rate, timespan=1))
    remove_job_rate_limit(SimpleNamespace(scheduler=scheduler, non_local_exec=cluster), release)
    assert (scheduler.job_rate_limiter is None) == dropped


def test_a_scheduler_of_another_shape_is_left_alone():
    workflow = SimpleNamespace(scheduler=SimpleNamespace(), non_local_exec=False)
    remove_job_rate_limit(workflow, version("snakemake"))
    assert not vars(workflow.scheduler)


def test_a_path_that_a_second_shell_would_expand_needs_a_script():
    check_submitted(["a $b"], as_script=True)
    with pytest.raises(InputError, match="pass-command-as-script"):
        check_submitted(["a $b"], as_script=False)
