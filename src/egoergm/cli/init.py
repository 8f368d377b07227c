"""This is the command `init`, which writes a working example to edit."""

import os
import shlex
from contextlib import ExitStack
from pathlib import Path

import pandas as pd

from egoergm.cli.examples import EXAMPLES, Example
from egoergm.config.loading import bundled
from egoergm.errors import InputError, suggestion
from egoergm.io.csv_output import as_csv
from egoergm.io.folders import output_folder
from egoergm.io.paths import write_text
from egoergm.survey.stand_in import stand_in
from egoergm.survey.synthetic_diary import synthetic_diary

# This many egos give a clear fit, in files that are still easy to look through.
EXAMPLE_EGOS = 800


def _partnerships() -> dict[str, pd.DataFrame]:
    """The first egos of the stand-in, with their alters."""
    survey = stand_in()
    tables = {"egos.csv": survey.egos.round({"weight": 3}), "alters.csv": survey.alters}
    return {name: table[table["ego_id"] <= EXAMPLE_EGOS] for name, table in tables.items()}


def _diary() -> dict[str, pd.DataFrame]:
    participants, contacts = synthetic_diary()
    return {"participant_common.csv": participants, "contact_common.csv": contacts}


SURVEYS = {"partnerships": _partnerships, "diary": _diary}


def _texts(example: Example) -> dict[str, str]:
    """Each file's content, by its name."""
    texts = {name: bundled(place).read_text("utf-8") for name, place in example.files.items()}
    tables = SURVEYS[example.survey]() if example.survey else {}
    return texts | {name: as_csv(table) for name, table in tables.items()}


def _write_all(folder: Path, texts: dict[str, str]) -> None:
    """Write these files, or leave none of them, nor any folder that was made for them."""
    paths = [folder / name for name in texts]
    for path in paths:
        if os.path.lexists(path):
            raise InputError(f"{path} exists already. Choose an empty folder.")
    with ExitStack() as folders, ExitStack() as undoing:
        for path, text in zip(paths, texts.values(), strict=True):
            folders.enter_context(output_folder(path.parent))
            undoing.callback(path.unlink, missing_ok=True)
            write_text(path, text)
        undoing.pop_all()


def write_example(name: str, folder: str) -> None:
    """Write the example of this name, unless one of its files is there already."""
    if name not in EXAMPLES:
        raise InputError(f"There is no example '{name}'. {suggestion(name, EXAMPLES)}")
    example = EXAMPLES[name]
    texts = _texts(example)
    _write_all(Path(folder), texts)

    steps = [f"cd {shlex.quote(folder)}", *example.first_steps]
    print(f"Wrote an example with synthetic data to {folder}:\n")
    print("".join(f"  {file}\n" for file in texts))
    print("Try it, and then edit config.yaml:\n")
    print("\n".join(f"  {step}" for step in steps))
