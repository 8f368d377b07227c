"""These are the paper's Table 5, its test of invariance, and the distance from the limit."""

import math

import numpy as np
import pandas as pd

from egoergm.model.model import SizeOffset
from egoergm.reporting.tables import (
    Display,
    FrameAndDisplay,
    Labels,
    by_term,
    digits_for,
    label_of,
    number,
    percent,
    with_error,
)
from egoergm.study.invariance import MAX_CLOSE_SHIFT
from egoergm.survey import published

PAPER_SIZES = [6000, 11000]


def summarise(estimates: pd.DataFrame) -> pd.DataFrame:
    """term, size, mean, sd, usable: over the replicates in which the coefficient is finite."""
    fits = estimates[estimates["study"] == "replicates"]
    finite = fits["estimate"].astype(float).replace([np.inf, -np.inf], np.nan)
    groups = finite.groupby([fits["term"], fits["size"]], sort=False)
    return groups.agg(mean="mean", sd="std", usable="count").reset_index()


def coefficients(
    summary: pd.DataFrame, count: int, offset: SizeOffset, labels: Labels
) -> FrameAndDisplay:
    sizes = sorted(set(summary["size"]))
    cells = {}
    for term, by_size in summary.groupby("term", sort=False):
        digits = digits_for(by_size["sd"].min())
        texts = (with_error(row.mean, row.sd, digits) for row in by_size.itertuples())
        cells[term] = [text or "none finite" for text in texts]
    usable_by_size = [usable for _, usable in summary.groupby("size")["usable"]]
    spans = [sorted({usable.min(), usable.max()}) for usable in usable_by_size]
    rows = [
        ["Offset (fixed)", *(number(offset.on_edges(size)) for size in sizes)],
        *by_term(cells, labels),
        [f"Usable fits of {count}", *("–".join(map(str, span)) for span in spans)],
    ]
    note = "Each is over the resamples in which that coefficient has a finite estimate."
    title = "Mean bootstrap estimates (and standard deviations) by network size"
    return summary, Display(title, ["Term", *(f"N = {size:,}" for size in sizes)], rows, note)


def size_test(summary: pd.DataFrame, labels: Labels) -> FrameAndDisplay:
    """At the paper's two sizes, or else at the two largest."""
    sizes = sorted(set(summary["size"]))
    sizes = PAPER_SIZES if set(PAPER_SIZES) <= set(sizes) else sizes[-2:]
    columns = ["term", "smaller", "larger", "difference", "sd", "ratio"]
    title = "The paper's test: the change in each mean estimate between two sizes"
    if len(sizes) < 2:
        return pd.DataFrame(columns=columns), Display(
            title, ["Term"], [], "It needs replicates at two sizes."
        )
    small, large = (summary[summary["size"] == size].set_index("term") for size in sizes)
    difference = (small["mean"] - large["mean"]).abs()
    values = [
        small.index,
        *sizes,
        difference,
        large["sd"],
        difference / large["sd"].where(large["sd"] > 0),
    ]
    frame = pd.DataFrame(dict(zip(columns, values, strict=True)))
    cells = {
        row.term: [
            *(number(v, digits_for(row.sd) + 1) for v in (row.difference, row.sd)),
            number(row.ratio),
        ]
        for row in frame.itertuples()
    }
    header = ["Term", f"Change from {sizes[0]:,} to {sizes[1]:,}", f"SD at {sizes[1]:,}", "Ratio"]
    rows = [*by_term(cells, labels), ["Mean over terms", "", "", number(frame["ratio"].mean())]]
    return frame, Display(
        title, header, rows, "For its own survey the paper reports a mean below 1."
    )


def beside_published(summary: pd.DataFrame, labels: Labels, synthetic: bool) -> FrameAndDisplay:
    theirs = pd.DataFrame(
        [
            (term, size, *values)
            for term, row in published.COEFFICIENTS.items()
            for size, values in zip(published.SIZES, row, strict=True)
        ],
        columns=["term", "size", "published_mean", "published_sd"],
    )
    frame = theirs.merge(summary.astype({"size": int}), how="left", on=["term", "size"])
    frame = frame[["term", "size", "mean", "sd", "published_mean", "published_sd"]]
    cells = {}
    for term, by_size in frame.groupby("term", sort=False):
        means_with_deviations = by_size.iloc[:, 2:].to_numpy(float).reshape(-1, 2)
        cells[term] = [with_error(*pair) for pair in means_with_deviations]
    header = [f"{whose}, {size:,}" for size in published.SIZES for whose in ("Here", "Paper")]
    note = "The paper's values are from Table 5 of Krivitsky, Handcock and Morris (2011)."
    if synthetic:
        note += (
            " The stand-in was generated from its column for 11,000, so the means agree by "
            "construction. The standard deviations were not put in."
        )
    title = "Mean estimates (and standard deviations) beside the published ones"
    return frame, Display(title, ["Term", *header], by_term(cells, labels), note)


def largest_shifts(frame: pd.DataFrame) -> pd.Series:
    """By size, the largest distance from the limit; NaN where there is none to measure."""
    return frame["shift"].abs().replace(np.inf, np.nan).groupby(frame["size"]).max()


def smallest_close_size(frame: pd.DataFrame) -> float | None:
    """The size from which every fit is within CLOSE standard errors of the limit."""
    shifts = largest_shifts(frame).drop(math.inf, errors="ignore")
    close = (shifts <= MAX_CLOSE_SHIFT)[::-1].cummin()
    return float(close.index[close].min()) if close.any() else None


def invariance(frame: pd.DataFrame, labels: Labels) -> FrameAndDisplay:
    rows = []
    for size, fits in frame.groupby("size"):
        shifts = fits["shift"].abs()
        farthest = fits["term"][shifts.idxmax()] if shifts.max() > 0 else ""
        rows.append(
            [
                "The limit" if math.isinf(size) else f"{size:,.0f}",
                *(number(value, 3) for value in (shifts.max(), shifts.mean())),
                ": ".join(filter(None, label_of(farthest, labels))),
                *fits[["method", "status"]].iloc[0],
            ]
        )
    header = ["Size", "Largest distance", "Mean distance", "Farthest term", "Method", "Status"]
    size = smallest_close_size(frame)
    note = "Distances are in the survey's standard errors. The CSV file has every estimate."
    if size is not None:
        note += (
            f" From {size:,.0f} actors up, every coefficient is within {MAX_CLOSE_SHIFT} of the "
            "limit."
        )
    return frame, Display(
        "The whole survey at each size: distance from the limit", header, rows, note
    )


def coverage(frame: pd.DataFrame, labels: Labels) -> FrameAndDisplay:
    cases = frame[["design", "variance"]].drop_duplicates().itertuples(index=False)
    cells = {
        term: list(map(percent, rows["coverage"]))
        for term, rows in frame.groupby("term", sort=False)
    }
    header = ["Term", *(f"{design.capitalize()}, {variance}" for design, variance in cases)]
    note = f"Each is over at least {frame['usable'].min():,} samples with a finite estimate."
    return frame, Display(
        "Coverage of 95% intervals, by design and variance", header, by_term(cells, labels), note
    )
