"""This job joins the fit jobs' files into one."""

import json
from pathlib import Path

from egoergm.config.sections import StudySection
from egoergm.errors import InputError
from egoergm.io.paths import write_text
from egoergm.study.fit_job import COLUMNS


def run(study_settings: str, output: str) -> None:
    """Reads the sizes that the study names, so that other files in the folder never get in."""
    study = StudySection.model_validate(json.loads(Path(study_settings).read_bytes()))
    wanted = [("sweep", size, 1) for size in study.sweep.sizes]
    wanted += [("replicates", size, study.replicates.count) for size in study.replicate_sizes]
    header = ",".join(COLUMNS)
    parts = []
    for name, size, count in wanted:
        path = Path(output).parent / "fits" / name / f"{size}.csv"
        header, _, rows = path.read_text(encoding="utf-8").partition("\n")
        if rows and not rows.splitlines()[-1].startswith(f"{name},{size},{count},"):
            raise InputError(f"{path} is from a study with another count. Delete it and run again.")
        parts.append(rows)
    write_text(output, header + "\n" + "".join(parts))
