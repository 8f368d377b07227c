"""Draw networks from a fit, at any size and composition."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral

import numpy as np
import pandas as pd

from egoergm.arrays import Ints
from egoergm.errors import InputError, NoEstimateError, warn
from egoergm.estimation.problem import ChainError, Settings
from egoergm.estimation.sampling import Draws, round_counts
from egoergm.estimation.sampling import check_size as check_sampled_size
from egoergm.inference.fitting import check_seed, check_size
from egoergm.inference.network import Network
from egoergm.inference.result import Fit
from egoergm.kinds import checked, expect
from egoergm.model.compile import with_model_columns
from egoergm.progress import progress
from egoergm.survey.links import ego_identifiers
from egoergm.survey.population import counted_actors
from egoergm.survey.table import Table


@contextmanager
def drawing() -> Iterator[None]:
    try:
        yield
    except ChainError as error:
        raise NoEstimateError(
            f"Cannot draw networks from this fit: {error}. Try a size and composition nearer to "
            "those that were fitted."
        ) from error


def _actors(
    fit: Fit, size: float | None, actors: pd.DataFrame | Table | None
) -> tuple[Table, pd.DataFrame, Ints]:
    """Rows of actors for the model, the frame that users get, and each row's whole number."""
    generator, given = fit.require_estimate(), actors is not None
    if actors is None:
        size = check_size(size, fit.size, finite=True)[0]
        check_sampled_size(size)
        composition = generator.composition.in_order()
        table, counts = composition.kinds, composition.shares * round(size)
    elif size is not None:
        raise InputError("Give either a size or actors, not both.")
    else:
        table, counts = counted_actors(actors)
        check_sampled_size(check_size(None, counts.sum())[0])
        if (counts % 1).any():
            warn(f"{table.source} has fractional counts, which are rounded to whole actors.")
    whole = round_counts(counts)
    table, whole = table.take(whole > 0), whole[whole > 0]
    specification, hidden = generator.specification, generator.specification.expressions
    if not given:
        return (
            table,
            _frame(table, table.readable().drop(columns=hidden, errors="ignore"), whole),
            whole,
        )
    derived = with_model_columns(table, specification)
    new = [n for n in specification.derived if not table.find(n) and n not in hidden]
    shown = table.as_typed().join(derived.select(new).readable())
    return derived, _frame(table, shown, whole), whole


def _frame(table: Table, frame: pd.DataFrame, counts: Ints) -> pd.DataFrame:
    """A row for each actor. A table with a row for each and an `id` column keeps its ids."""
    own = table.find("id")
    ids = np.arange(1, counts.sum() + 1)
    if own and (counts == 1).all():
        texts = ego_identifiers(table, own, "actor")
        plain = all(text.isdigit() and len(text) < 19 and text == str(int(text)) for text in texts)
        ids = np.array(texts, dtype=np.int64 if plain else object)
    frame = frame.drop(columns=[name for name in (own, table.find("count")) if name])
    frame = frame.iloc[np.repeat(np.arange(len(frame)), counts)].reset_index(drop=True)
    frame.insert(0, "id", ids)
    return frame


def draw_networks(
    fit: Fit, size: float | None, actors: pd.DataFrame | Table | None, count: int, seed: int
) -> Iterator[Network]:
    """As `simulate`, one network at a time."""
    expect("fit", fit, Fit, "a Fit")
    expect("count", count, Integral, "a whole number")
    if count < 1:
        raise InputError(f"The count of networks must be at least 1, not {count}.")
    generator, stream = fit.require_estimate(), check_seed(seed)
    table, frame, counts = _actors(fit, size, actors)
    problem, types = generator.problem(table, 1.0 * counts)
    with drawing(), progress("Simulating") as report:
        draws = Draws(problem, generator.mean_degree, Settings(seed=stream, report=report))
        rows = np.empty(len(frame), dtype=np.int32)
        rows[np.argsort(draws.sampler.types, kind="stable")] = np.argsort(
            np.repeat(types, counts), kind="stable"
        )
        for ties in draws.networks(count):
            pairs = np.sort(rows[ties], axis=1)
            yield Network(frame, pairs[np.lexsort(pairs.T[::-1])])


@checked
def simulate(
    fit: Fit,
    size: float | None = None,
    actors: pd.DataFrame | None = None,
    count: int = 1,
    seed: int = 1,
) -> list[Network]:
    """Draw `count` networks with the fit's coefficients.

    They have `size` actors of the fit's composition, by default as many as were fitted, or else the
    given `actors`: a row for each, or for each kind with a `count` column.
    """
    return list(draw_networks(fit, size, actors, count, seed))
