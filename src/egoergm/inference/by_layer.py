"""The layers' tables are joined here. That of a model without layers stays as it is."""

from collections.abc import Sequence

import pandas as pd


def by_layer(tables: dict[str, pd.DataFrame], order: Sequence[str]) -> pd.DataFrame:
    """The layers' tables one below another. A model without layers has just its own."""
    if list(tables) == [""]:
        return tables[""]
    if not tables:
        return pd.DataFrame(index=pd.MultiIndex.from_tuples([], names=["layer", "term"]))
    return pd.concat({name: tables[name] for name in order if name in tables}, names=["layer"])


def with_layer_column(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The layers' frames one below another, with a first column for any layer's name."""
    if list(frames) == [""]:
        return frames[""]
    return pd.concat(frames, names=["layer"]).reset_index("layer").reset_index(drop=True)
