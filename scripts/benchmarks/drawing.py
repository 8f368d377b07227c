"""Time and memory of `egoergm simulate` as a whole command, and the cost of `dispersion`."""

import json
import math
import sys
import tempfile
import warnings
from pathlib import Path

from measuring import SHARED, print_table, process, timed

import egoergm

INDEPENDENT = 'edges + nodematch("sex") + absdiff("age")'
REFERENCE = 'edges + nodefactor("sex") + nodematch("sex") + nodecov("age") + absdiff("age")'


def main(folder: Path) -> None:
    rows = []

    def run(name: str, *words: object, beside: float = 0, of: str = "") -> float:
        runs = [process(sys.executable, "-m", "egoergm", *words, cwd=folder) for _ in range(3)]
        seconds, megabytes = sorted(runs)[1]
        ratio = f"{seconds / beside:.1f} × {of}" if beside else ""
        rows.append([name, f"{seconds:.1f}", ratio, f"{megabytes:,.0f}"])
        return seconds

    def scaling(name: str, *words: object) -> None:
        words = "simulate", *words, "--out", "networks", "--size"
        tenth = run(f"{name}, 100,000", *words, 10**5)
        run(f"{name}, a million", *words, 10**6, beside=tenth, of="100,000")

    (folder / "paper.yaml").write_text("survey: {source: stand-in}")
    scaling("The paper's model", "paper.yaml")
    if (SHARED / "data/polymod-gb").is_dir():
        files = {name: str(SHARED / f"data/polymod-gb/{name}.csv") for name in ("egos", "alters")}
        content = {"survey": files, "model": {"formula": f"{INDEPENDENT} + degree(0:1)"}}
        (folder / "contacts.yaml").write_text(json.dumps(content))
        fit = run("POLYMOD, egoergm fit", "fit", "contacts.yaml")
        words = "simulate", "contacts.yaml", "--out", "networks", "--size", 50_000
        one = run("POLYMOD, 50,000", *words, beside=fit, of="the fit")
        run("POLYMOD, ten networks of 50,000", *words, "--count", 10, beside=one, of="one")
        scaling("POLYMOD", "contacts.yaml")
        scaling("POLYMOD, independent ties", "contacts.yaml", "--formula", INDEPENDENT)
        survey = egoergm.read_survey(folder / "contacts.yaml")
        for size in (None, math.inf):
            plain, spread = (
                timed(lambda _, f=formula, n=size: egoergm.fit(survey, f, n), 21)[0]
                for formula in (REFERENCE, f"{REFERENCE} + dispersion")
            )
            name = f"A fit with dispersion, {'in the limit' if size else 'at 1,012'}"
            rows.append([name, f"{spread:.3f}", f"{spread / plain:.1f} × without", ""])
    print_table("Drawing networks", ["Work", "Seconds", "Ratio", "Peak MB"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", egoergm.EgoergmWarning)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
