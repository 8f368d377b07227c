"""The command `simulate`."""

import re
from dataclasses import replace
from pathlib import Path

from egoergm.cli.actions import fitted
from egoergm.config.sections import ReadingSection
from egoergm.console import tell
from egoergm.errors import InputError, warn
from egoergm.files import existing, write_text
from egoergm.inference.result import load_fit
from egoergm.inference.simulation import draw_networks
from egoergm.inference.storage import is_saved_fit
from egoergm.reporting.tables import SYNTHETIC, as_csv
from egoergm.survey.formats.reader import read_table
from egoergm.survey.load import reading_of


def write_networks(
    source: str,
    formula: str | None,
    size: float | None,
    actors: str | None,
    count: int,
    seed: int | None,
    out: str,
    graphml: bool,
) -> None:
    folder, section, default_seed = Path(out), ReadingSection(), 1
    if size is not None and actors:
        raise InputError("Give either --size or --actors, not both.")
    if not is_saved_fit(source):
        fit, config = fitted(source, formula, seed=seed)
        section, default_seed = config.survey or config.population or section, config.study.seed
    elif formula:
        raise InputError("--formula needs a configuration, and cannot change a saved fit.")
    else:
        fit = load_fit(source)
    own = folder / "actors.csv"
    if own.exists() and not (folder / "network-1.csv").exists():
        raise InputError(
            f"{own} exists and is not from a simulation. Choose another folder for --out."
        )
    table = None
    if actors:
        if existing(actors).resolve() == own.resolve():
            raise InputError(f"The output would replace {actors}. Choose another folder for --out.")
        columns = ["id", "count", *fit.require_estimate().specification.columns]
        reading = replace(reading_of(section, "actors", columns), sheet=None, borrowed=True)
        table = read_table(actors, reading)

    written = set()
    for number, network in enumerate(
        draw_networks(fit, size, table, count, default_seed if seed is None else seed), 1
    ):
        written.add(f"network-{number}.csv")
        write_text(folder / f"network-{number}.csv", as_csv(network.ties))
        if number == 1:
            write_text(own, as_csv(network.actors))
        if graphml:
            written.add(f"network-{number}.graphml")
            network.write_graphml(folder / f"network-{number}.graphml")
    names = (path.name for path in folder.iterdir())
    if stale := [
        n for n in names if re.fullmatch(r"network-\d+\.(csv|graphml)", n) and n not in written
    ]:
        warn(f"{folder} still holds {len(stale):,} files of an earlier run, such as {min(stale)}.")
    if fit.synthetic:
        write_text(
            folder / "README.txt", f"These networks were drawn from a fitted model. {SYNTHETIC}\n"
        )
    tell(
        f"Wrote {count:,} network{'s' * (count > 1)} of {len(network.actors):,} actors to {folder}."
    )
