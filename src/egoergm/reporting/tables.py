"""A table is written here as CSV, Markdown, LaTeX and HTML. A user's text stays text in each."""

import html
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from egoergm.io.csv_output import as_csv
from egoergm.io.paths import write_text
from egoergm.io.text import printable
from egoergm.survey.survey import STAND_IN

SYNTHETIC = f"The data are a {STAND_IN} for the NHSLS. This is not a replication."
LATEX = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "−": "$-$",
    "–": "--",
    "∞": r"$\infty$",
}
Labels = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Display:
    """A table for people. A row of one cell is a heading, and the rows under it are indented.

    A row that is None ends the indented ones.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str] | None]
    note: str = ""
    note_says_synthetic: bool = False

    def lines(self) -> list[tuple[str, list[str]]]:
        """Each row's kind (heading, indented or plain) and its cells, padded to full width."""
        lines = []
        kind = "plain"
        for row in self.rows:
            if row is None:
                kind = "plain"
                continue
            cells = [*row, *[""] * (len(self.header) - len(row))]
            if len(row) == 1 < len(self.header):
                lines.append(("heading", cells))
                kind = "indented"
            else:
                lines.append((kind, cells))
        return lines


FrameAndDisplay = tuple[pd.DataFrame, Display]


def number(value: float, digits: int = 2) -> str:
    """A number for people; empty where there is none."""
    if math.isnan(value):
        return ""
    text = "∞" if math.isinf(value) else f"{abs(value):,.{digits}f}"
    return "−" + text if value < 0 and text.strip("0.,") else text


def digits_for(error: float) -> int:
    """Enough decimals to show an error of this size, and at least two."""
    if not 0 < error < math.inf:
        return 2
    needed = math.ceil(math.log10(2.5 / error))
    return max(2, min(8, needed))


def with_error(value: float, error: float, digits: int = 2) -> str:
    return number(value, digits) + (f" ({number(error, digits)})" if math.isfinite(error) else "")


def percent(share: float) -> str:
    return number(100 * share, 1) + "%" if math.isfinite(share) else ""


def label_of(term: str, labels: Labels) -> tuple[str, str]:
    """A coefficient's heading, which may be empty, and its label."""
    *heading, label = labels.get(term, [term])
    return "".join(heading), label or term


def by_term(cells: Mapping[str, Sequence[str]], labels: Labels) -> list[Sequence[str] | None]:
    """Rows for coefficients, under their headings."""
    rows: list[Sequence[str] | None] = []
    current = ""
    for term, values in cells.items():
        heading, label = label_of(term, labels)
        if heading != current:
            rows.append([heading] if heading else None)
        rows.append([label, *values])
        current = heading
    return [*rows, None]


def as_markdown(table: Display) -> str:
    def text(cell: str) -> str:
        marks = r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])"
        return html.escape(re.sub(marks, r"\\\g<0>", printable(cell)), quote=False)

    rows = [list(map(text, table.header)), ["---", *["---:"] * (len(table.header) - 1)]]
    for kind, (first, *rest) in table.lines():
        form = {"heading": "**{}**", "indented": "&emsp;{}", "plain": "{}"}[kind]
        rows.append([form.format(text(first)), *map(text, rest)])
    body = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    return f"**{text(table.title)}**\n\n{body}" + (f"\n{text(table.note)}\n" if table.note else "")


def as_latex(table: Display) -> str:
    def text(cell: str) -> str:
        return "".join(LATEX.get(mark, mark) for mark in printable(cell))

    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{text(table.title)}. {text(table.note)}}}",
        rf"\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}",
        r"\hline",
        " & ".join(map(text, table.header)) + r" \\",
        r"\hline",
    ]
    for kind, cells in table.lines():
        indent = r"\quad " if kind == "indented" else ""
        lines.append(indent + " & ".join(map(text, cells)) + r" \\")
    return "\n".join([*lines, r"\hline", r"\end{tabular}", r"\end{table}", ""])


def as_html(table: Display) -> str:
    def cells(tag: str, values: Sequence[str]) -> str:
        return "".join(f"<{tag}>{html.escape(printable(value))}</{tag}>" for value in values)

    rows = "\n".join(f'<tr class="{kind}">{cells("td", row)}</tr>' for kind, row in table.lines())
    return (
        f"<table>\n{cells('caption', [table.title])}\n"
        f"<thead><tr>{cells('th', table.header)}</tr></thead>\n"
        f"<tbody>\n{rows}\n</tbody>\n</table>\n{cells('p', [table.note] if table.note else [])}\n"
    )


def labelled_csv(frame: pd.DataFrame, synthetic: bool) -> str:
    """The frame as CSV. Results from the stand-in say so in a last column, `data`."""
    return as_csv(frame.assign(data=STAND_IN) if synthetic else frame)


def read_result(path: str | Path) -> pd.DataFrame:
    """One of the workflow's own CSV files."""
    texts = dict.fromkeys(("term", "statistic", "series", "by", "ego", "alter"), str)
    frame = pd.read_csv(path, dtype=texts, keep_default_na=False, na_values=[""])
    return frame.drop(columns="data", errors="ignore")


def write_table(stem: Path, frame: pd.DataFrame, table: Display, synthetic: bool) -> None:
    if synthetic:
        table = replace(table, note=f"{table.note} {SYNTHETIC}".strip())
    write_text(f"{stem}.csv", labelled_csv(frame, synthetic))
    for ending, form in (("md", as_markdown), ("tex", as_latex), ("html", as_html)):
        # Opened alone, the HTML is read as UTF-8 only if it says so; entities need not.
        text = form(table)
        write_text(
            f"{stem}.{ending}",
            text.encode("ascii", "xmlcharrefreplace").decode() if form is as_html else text,
        )
