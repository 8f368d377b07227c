"""Time and memory of the workflow's jobs, from which the rules' resources are set."""

import os
import sys
import tempfile
from pathlib import Path

from measuring import print_table, process

from egoergm.study.plan import Plan, stored


def main(folder: Path) -> None:
    rows = []

    def job(name: str, layer: str, *words: object) -> None:
        seconds, megabytes = process(sys.executable, "-m", f"egoergm.{layer}", *words, cwd=folder)
        rows.append([name, f"{seconds:.1f}", f"{megabytes:,.0f}"])

    os.chdir(folder)
    plan, prepared = Plan.of({}), "work/auto.pickle"
    settings = stored(plan.encode("model.labels", "describe"))
    job("prepare", "study", "prepare", stored(plan.fit_settings), prepared)
    job("fit_sweep", "study", "fit", prepared, "sweep", 12_000, 1, 1, "fits.csv")
    job("fit_replicates", "study", "fit", prepared, "replicates", 11_000, 100, 1, "fits.csv")
    job("audit", "study", "audit", prepared, stored("{}"), 1, "audit.csv")
    job("fit_sizes", "study", "invariance", prepared, "full", 1, "work/invariance.csv")
    job("invariance_table", "reporting", "invariance", settings, ".")
    job("describe", "reporting", "describe", settings, ".")
    job("simulate_theory", "study", "theory", prepared, "theory.csv")
    job("draw_theory", "reporting", "theory", settings, ".")
    job("fit_survey", "study", "check", settings, 1, "fit.json", "work/gof.csv")
    job("check_fit", "reporting", "check", settings, ".")
    job(
        "prepare, for MCMC",
        "study",
        "prepare",
        stored(Plan.of({"fit": {"method": "mcmc"}}).fit_settings),
        prepared,
    )
    for size in (1000, 12_000, 50_000):
        job(
            f"fit_sweep by MCMC at {size:,}",
            "study",
            "fit",
            prepared,
            "sweep",
            size,
            1,
            1,
            "fits.csv",
        )
    print_table("The default study's jobs, each on one core", ["Job", "Seconds", "Peak MB"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
