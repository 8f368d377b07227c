"""This check keeps the workflow from replacing files that it did not write.

Snakemake replaces whatever has an output's name. That is right in a folder of the workflow's own
results, and wrong in any other, as with `outdir: .` beside somebody's `report.html`.
"""

import glob
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from egoergm.errors import InputError
from egoergm.io.paths import refuse_overwriting

# The first line of every file of fits.
FITS_HEADER = b"study,size,replicate,term,"


def _holds_a_study(folder: Path) -> bool:
    """Whether the workflow has written here. Any one of its traces may have been deleted since."""
    if any(folder.glob("work/prepared-*.pickle")) or (folder / "logs/prepare.log").exists():
        return True
    for path in chain(folder.glob("estimates.csv"), folder.glob("fits/*/*.csv")):
        with path.open("rb") as file:
            if file.read(len(FITS_HEADER)) == FITS_HEADER:
                return True
    return False


def check_outdir(folder: Path, outputs: Iterable[str], inputs: Iterable[str | Path]) -> None:
    """Raise an error if a rule's output is in the way. An output may have the wildcard {size}."""
    patterns = (glob.escape(output).replace("{size}", "[0-9]*") for output in outputs)
    present = sorted(name for pattern in patterns for name in glob.glob(pattern))  # noqa: PTH207
    refuse_overwriting(present, inputs)
    if present and not _holds_a_study(folder):
        raise InputError(
            f"{present[0]} exists and is not from this workflow. Move it away, or choose another "
            "folder with the key outdir."
        )
