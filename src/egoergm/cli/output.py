"""A result is shown to a person here, or written as CSV."""

import sys

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from egoergm.io.paths import write_text
from egoergm.io.text import printable
from egoergm.reporting.tables import SYNTHETIC, Display, labelled_csv


def _text(cell: str, style: str = "") -> Text:
    plain = printable(cell).replace("−", "-").replace("∞", "inf")
    return Text(plain.encode(sys.stdout.encoding, "replace").decode(sys.stdout.encoding), style)


def show(display: Display, synthetic: bool = False) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for at, name in enumerate(display.header):
        table.add_column(_text(name), justify="right" if at else "left", overflow="fold")
    for kind, (first, *rest) in display.lines():
        indent = "  " if kind == "indented" else ""
        style = "bold" if kind == "heading" else ""
        table.add_row(_text(indent + first, style), *map(_text, rest))
    console = Console(width=None if sys.stdout.isatty() else 200, highlight=False)
    console.print(_text(display.title, "bold"), table)
    note = display.note
    if synthetic and not display.note_says_synthetic:
        note += f" {SYNTHETIC}"
    console.print(_text(note.strip()), soft_wrap=True)


def deliver(frame: pd.DataFrame, display: Display, out: str | None, synthetic: bool) -> None:
    """Show the display or, given a file or - for standard output, write the frame there."""
    if out is None:
        show(display, synthetic)
    elif out == "-":
        sys.stdout.buffer.write(labelled_csv(frame, synthetic).encode())
    else:
        write_text(out, labelled_csv(frame, synthetic))
