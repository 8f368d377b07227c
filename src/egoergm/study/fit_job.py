"""This job fits the resamples of one size. It runs hundreds of times, so it imports numpy alone."""

import csv
import io
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from egoergm.io.paths import write_text
from egoergm.io.text import as_csv_text
from egoergm.study.prepared import Prepared, load_prepared

COLUMNS = ("study", "size", "replicate", "term", "estimate", "mc_error", "method", "status")


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if value != value else f"{value:.8g}"
    return as_csv_text(value) if isinstance(value, str) else value


def write_rows(path: str, columns: Sequence[str], rows: Iterable[Sequence[Any]], data: str) -> None:
    """Write a CSV file, with the column `data` if there is anything to say of them."""
    note = [data] if data else []
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*columns, *(["data"] if data else [])])
    writer.writerows([*map(_cell, row), *note] for row in rows)
    write_text(path, text.getvalue())


def fit_size(
    prepared: Prepared, study: str, size: int, count: int, threads: int
) -> Iterable[list[Any]]:
    model = prepared.sample.model
    divisors = model.divisors(size)
    for replicate in range(1, count + 1):
        fit = prepared.fit(study, size, replicate, threads)
        print(
            f"{study}, size {size}, replicate {replicate}: {fit.status} by {fit.method}.",
            *fit.notes,
        )
        for k in prepared.estimated:
            values = fit.coefficients[k] * divisors[k], fit.mc_error[k] * divisors[k]
            yield [study, size, replicate, model.names[k], *values, fit.method, fit.status]


def run(prepared_path: str, study: str, size: str, count: str, threads: str, output: str) -> None:
    prepared = load_prepared(prepared_path)
    if int(size) < 2:
        sys.exit("A network needs at least 2 actors.")
    rows = fit_size(prepared, study, int(size), int(count), int(threads))
    write_rows(output, COLUMNS, rows, prepared.data)
