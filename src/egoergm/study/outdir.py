"""The workflow claims its folder here, so that it neither loses a file nor meets another run.

Snakemake replaces whatever has an output's name. That is right in a folder of the workflow's own
results, and wrong in any other, as with `outdir: .` beside somebody's `report.html`.
"""

import glob
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from itertools import chain
from pathlib import Path

from egoergm.errors import InputError
from egoergm.io.folders import locked_folder
from egoergm.io.paths import refuse_overwriting, write_text

MARK_FILE = "logs/.egoergm-study"
MARK = "The workflow of egoergm writes to this folder, and replaces its own targets here.\n"
# The first line of every file of fits.
FITS_HEADER = b"study,size,replicate,term,"


def _holds_a_study(folder: Path) -> bool:
    """Whether the workflow has written here: by its mark, or else by files only it can make."""
    if (folder / MARK_FILE).is_file() or any(folder.glob(f"work/prepared-{'?' * 16}.pickle")):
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


def claim_outdir(
    folder: Path, outputs: Iterable[str], inputs: Iterable[str | Path]
) -> Callable[[], None]:
    """Check the folder, mark it as a study's and lock it. Returns the function that unlocks it.

    Snakemake's own lock does not stop a run that starts in another working directory.
    """
    with ExitStack() as held:
        held.enter_context(locked_folder(folder))
        check_outdir(folder, outputs, inputs)
        write_text(folder / MARK_FILE, MARK)
        return held.pop_all().close
