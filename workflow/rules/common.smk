# The checked configuration, and the helpers that the rules share.
#
# No file is loaded here, because Snakemake would merge the default survey, model and labels into a
# user's. Plan reads config/config.yaml where no data or model is named.

import atexit
import json
import re
import sys
import time
from importlib.metadata import version
from pathlib import Path

from egoergm.config.loading import default_config
from egoergm.config.yaml_files import as_typed, with_nulls
from egoergm.console import BAD_INPUT, plain_messages, tell
from egoergm.inference.configured import data_files
from egoergm.reporting.tables import SYNTHETIC
from egoergm.study import warm_start
from egoergm.study.executors import remove_job_rate_limit, check_submitted
from egoergm.study.outdir import claim_outdir
from egoergm.study.plan import Plan, source_hash, stored
from snakemake_logger_plugin_egoergm import wait_for_bar

with plain_messages():
    GIVEN = as_typed(config, workflow.configfiles)
    DEFAULTS = default_config(Path(str(workflow.current_basedir)).parent)
    PLAN = Plan.of(with_nulls(GIVEN, workflow.config_settings.config), DEFAULTS)

STARTED = time.time()
OUT = PLAN.outdir
STUDY = PLAN.config.study
# A module's prefix leaves local files alone.
SURVEY = [local(name) for name in PLAN.files]
# Its name holds a hash of all that the fits depend on. A change makes a new file, newer than every
# fit, so they rerun even where Snakemake's own records are lost.
PREPARED = f"{OUT}/work/prepared-{PLAN.fingerprint}.pickle"
CODE = source_hash(presentation=False)
DRAWING_CODE = CODE + source_hash(presentation=True)
CHECKS = ["gof", "contact_matrix"]
ALL_TABLES = [*PLAN.survey_tables, *PLAN.coefficient_tables, "invariance", "fit", *CHECKS]
ALL_FIGURES = [*PLAN.survey_figures, "coefficients_by_size", "offsets", "composition", *CHECKS]


def python(wildcards, threads):
    """Snakemake's own Python. Taking `threads` keeps its path from counting as a change."""
    return sys.executable


def in_a_file(text):
    return lambda wildcards: stored(text)


def settings(*keys):
    return in_a_file(PLAN.encode(*keys))


def study_settings(*keys):
    return in_a_file(json.dumps(STUDY.model_dump(include=set(keys))))


def folder_of(depth):
    """The results folder, found from an output so that a module's prefix counts."""
    return lambda wildcards, output: str(Path(output[0]).parents[depth])


def captioned(path, caption, category):
    labels = {"name": Path(path).stem}
    return report(path, caption=f"../report/{caption}.rst", category=category, labels=labels)


def tables(*names):
    return [f"{OUT}/tables/{name}.{end}" for name in names for end in ("csv", "md", "tex", "html")]


def figures(*names):
    return [f"{OUT}/figures/{name}.{end}" for name in names for end in ("png", "pdf")]


def shown(paths, caption, category):
    """Outputs, of which one of each table and figure joins `snakemake --report`."""
    return [
        captioned(path, caption, category) if path.endswith((".html", ".png")) else path
        for path in paths
    ]


def megabytes(base):
    return lambda wildcards, attempt: attempt * base


def minutes(base):
    return lambda wildcards, attempt: attempt**2 * base


def protect_other_files():
    folder = Path(rules.prepare.output.prepared).parents[1]
    outputs = [
        re.sub(r"\{size.*\}", "{size}", path) for rule in workflow.rules for path in rule.output
    ]
    own = [path for path in outputs if Path(path).is_relative_to(folder)]
    inputs = [*data_files(PLAN.config), *workflow.configfiles]
    with plain_messages():
        atexit.register(claim_outdir(folder, own, inputs))


def meet_executor():
    remove_job_rate_limit(workflow, version("snakemake"))
    if workflow.non_local_exec:
        as_script = getattr(workflow.executor_settings, "pass_command_as_script", False)
        with plain_messages():
            check_submitted([OUT, *PLAN.files], as_script)
    elif not PLAN.sampled:
        atexit.register(warm_start.start_server())


def lines_in(name):
    path = Path(OUT, name)
    return path.read_text(encoding="utf-8").splitlines() if path.exists() else []


def closing_message():
    made = {
        "report.html": "everything on one page",
        "tables/coefficients.md": "the coefficients at each size",
        "figures/coefficients_by_size.png": "the coefficients against size",
        "estimates.csv": "every fit",
    }
    lines = lines_in("work/read.txt")
    lines += [f"Warning: {line}" for line in lines_in("work/warnings.txt")]
    lines.append(f"Done. The results are in {OUT}")
    lines += [f"  {name:34}{what}" for name, what in made.items() if Path(OUT, name).exists()]
    return "\n".join([*lines, *([SYNTHETIC] if PLAN.config.synthetic else [])])


def explain_failure():
    """End with the cause, where a job of this run met bad input."""
    tell(f"The study stopped. Each job's log is under {OUT}/logs.")
    for log in Path(OUT, "logs").glob("*.log"):
        last = log.read_text(encoding="utf-8", errors="replace").rstrip().rpartition("\n")[2]
        if log.stat().st_mtime > STARTED and last.startswith("Error: "):
            tell(last)
            sys.exit(BAD_INPUT)
