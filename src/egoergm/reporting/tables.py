"""Write a table as CSV, Markdown, LaTeX and HTML. A user's text stays text in each."""

import html
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from egoergm.files import as_csv_text, printable, whole_file, write_text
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
ROWS_AT_ONCE = 50_000
Labels = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Display:
    """A table for people. A row of one cell heads a group, whose rows are then indented.

    A row that is None closes the group.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str] | None]
    note: str = ""

    def lines(self) -> list[tuple[str, list[str]]]:
        """Each row's kind (group, member or plain) and its cells, padded to the header's width."""
        lines, kind = [], "plain"
        for row in self.rows:
            if row is None:
                kind = "plain"
                continue
            heads = len(row) == 1 < len(self.header)
            lines.append(
                ("group" if heads else kind, [*row, *[""] * (len(self.header) - len(row))])
            )
            kind = "member" if heads else kind
        return lines


Tabled = tuple[pd.DataFrame, Display]


def number(value: float, digits: int = 2) -> str:
    """A number for people; empty where there is none."""
    if math.isnan(value):
        return ""
    text = "∞" if math.isinf(value) else f"{abs(value):,.{digits}f}"
    return "−" + text if value < 0 and text.strip("0.,") else text


def digits_for(error: float) -> int:
    """Enough decimals to show an error of this size, and at least two."""
    return max(2, min(8, math.ceil(math.log10(2.5 / error)))) if 0 < error < math.inf else 2


def with_error(value: float, error: float, digits: int = 2) -> str:
    return number(value, digits) + (f" ({number(error, digits)})" if math.isfinite(error) else "")


def percent(share: float) -> str:
    return number(100 * share, 1) + "%" if math.isfinite(share) else ""


def label_of(term: str, labels: Labels) -> tuple[str, str]:
    """A coefficient's group, which may be empty, and its label."""
    *group, label = labels.get(term, [term])
    return "".join(group), label or term


def by_term(cells: Mapping[str, Sequence[str]], labels: Labels) -> list[Sequence[str] | None]:
    """Rows for coefficients, under their groups' headings."""
    rows: list[Sequence[str] | None] = []
    current = ""
    for term, values in cells.items():
        group, label = label_of(term, labels)
        if group != current:
            rows.append([group] if group else None)
        rows.append([label, *values])
        current = group
    return [*rows, None]


def as_markdown(table: Display) -> str:
    def text(cell: str) -> str:
        marks = r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])"
        return html.escape(re.sub(marks, r"\\\g<0>", printable(cell)), quote=False)

    rows = [list(map(text, table.header)), ["---", *["---:"] * (len(table.header) - 1)]]
    for kind, (first, *rest) in table.lines():
        form = {"group": "**{}**", "member": "&emsp;{}", "plain": "{}"}[kind]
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
        lines.append(r"\quad " * (kind == "member") + " & ".join(map(text, cells)) + r" \\")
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


def as_csv(frame: pd.DataFrame, synthetic: bool = False) -> str:
    """Results from the stand-in say so in a last column, `data`."""
    frame = frame.assign(data=STAND_IN) if synthetic else frame.copy()
    for name, column in frame.items():
        if column.dtype.kind not in "iufb":
            safe = {text: as_csv_text(text) for text in column.unique() if isinstance(text, str)}
            if any(text != form for text, form in safe.items()):
                frame[name] = column.astype(object).map(
                    lambda cell, safe=safe: safe.get(cell, cell)
                )
    frame = frame.rename(columns=as_csv_text)
    return frame.to_csv(index=False, float_format="%.12g", lineterminator="\n")


def _cells(column: pd.Series) -> tuple[str, np.ndarray]:
    """A format and its values, which together give the cells of `as_csv`."""
    values = column.to_numpy()
    if values.dtype.kind in "iu":
        return "%d", values
    if values.dtype.kind == "f" and not np.isnan(values).any():
        return "%.12g", values
    codes, distinct = pd.factorize(values)
    if values.dtype.kind == "f":
        return "%s", np.array([*map("%.12g".__mod__, distinct.tolist()), ""], dtype=object)[codes]
    texts = [as_csv_text(cell) if isinstance(cell, str) else str(cell) for cell in distinct]
    texts = ['"' + x.replace('"', '""') + '"' if re.search(r'[,"\r\n]', x) else x for x in texts]
    return "%s", np.array([*texts, ""], dtype=object)[codes]


def write_csv(path: Path, frames: Iterable[pd.DataFrame]) -> None:
    """Frames of the same columns as `as_csv` gives them, but faster, and in slices."""
    with whole_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        for number, frame in enumerate(frames):
            file.write("" if number else as_csv(frame.iloc[:0]))
            for top in range(0, len(frame), ROWS_AT_ONCE):
                part = frame.iloc[top : top + ROWS_AT_ONCE]
                forms, cells = [], np.empty(part.shape, dtype=object)
                for at in range(part.shape[1]):
                    form, cells[:, at] = _cells(part.iloc[:, at])
                    forms.append(form)
                file.write((",".join(forms) + "\n") * len(part) % tuple(cells.ravel().tolist()))


def read_result(path: str | Path) -> pd.DataFrame:
    """One of the workflow's own CSV files."""
    texts = dict.fromkeys(("term", "statistic", "series"), str)
    frame = pd.read_csv(path, dtype=texts, keep_default_na=False, na_values=[""])
    return frame.drop(columns="data", errors="ignore")


def write_table(stem: Path, frame: pd.DataFrame, table: Display, synthetic: bool) -> None:
    if synthetic:
        table = replace(table, note=f"{table.note} {SYNTHETIC}".strip())
    write_text(f"{stem}.csv", as_csv(frame, synthetic))
    for ending, form in (("md", as_markdown), ("tex", as_latex), ("html", as_html)):
        # Opened alone, the HTML is read as UTF-8 only if it says so; entities need not.
        text = form(table)
        write_text(
            f"{stem}.{ending}",
            text.encode("ascii", "xmlcharrefreplace").decode() if form is as_html else text,
        )
