"""This is the command `init`, which writes a small example to edit."""

import shlex
from pathlib import Path

from egoergm.config.loading import bundled
from egoergm.errors import InputError
from egoergm.io.csv_output import as_csv
from egoergm.io.paths import write_text
from egoergm.survey.stand_in import stand_in

# This many egos give a clear fit, in files that are still easy to look through.
EXAMPLE_EGOS = 800


def write_example(name: str) -> None:
    """Part of the synthetic stand-in as two files, a configuration for them and a Slurm profile."""
    survey = stand_in()
    egos = survey.egos.round({"weight": 3})
    alters = survey.alters
    files = {
        "config.yaml": bundled("config/examples/two-files.yaml").read_text(encoding="utf-8"),
        "egos.csv": as_csv(egos[egos["ego_id"] <= EXAMPLE_EGOS]),
        "alters.csv": as_csv(alters[alters["ego_id"] <= EXAMPLE_EGOS]),
        "profiles/slurm/config.yaml": bundled("profiles/slurm/config.yaml").read_text(
            encoding="utf-8"
        ),
    }
    for file in files:
        if Path(name, file).exists():
            raise InputError(f"{Path(name, file)} exists already. Choose an empty folder.")
    for file, text in files.items():
        write_text(Path(name, file), text)
    print(
        f"Wrote an example with synthetic data to {name}. Try it, then edit config.yaml:\n\n"
        f"  cd {shlex.quote(name)}\n"
        "  egoergm check config.yaml\n"
        "  egoergm fit config.yaml\n"
        "  egoergm run --configfile config.yaml"
    )
