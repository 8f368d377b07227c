"""A drawn network, and its conversions."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from egoergm.arrays import Ints
from egoergm.inference.graphml import write_graphml
from egoergm.survey.survey import Survey


def _optional(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise ImportError(f"This needs the optional package {name}: pip install {name}") from error


@dataclass(frozen=True, repr=False)
class Network:
    """A drawn network.

    actors: the column `id` and the attributes.
    pairs: (ties, 2) row positions in `actors`.
    """

    actors: pd.DataFrame
    pairs: Ints

    def __repr__(self) -> str:
        return f"<Network: {len(self.actors):,} actors, {len(self.pairs):,} ties>"

    @property
    def ties(self) -> pd.DataFrame:
        """The columns source and target, which hold the actors' ids."""
        return pd.DataFrame(self.actors["id"].to_numpy()[self.pairs], columns=["source", "target"])

    @property
    def degrees(self) -> Ints:
        """Each actor's ties, in the order of `actors`."""
        return np.bincount(self.pairs.ravel(), minlength=len(self.actors))

    def to_scipy(self) -> Any:
        """The symmetric adjacency matrix, as a sparse `csr_array` in the order of `actors`."""
        from scipy.sparse import csr_array

        ends = np.concatenate([self.pairs, self.pairs[:, ::-1]])
        shape = (len(self.actors),) * 2
        return csr_array((np.ones(len(ends), dtype=np.int64), tuple(ends.T)), shape=shape)

    def to_networkx(self) -> Any:
        """A `networkx.Graph`, whose nodes are the ids."""
        graph = _optional("networkx").Graph()
        graph.add_nodes_from(self.actors.set_index("id").to_dict("index").items())
        graph.add_edges_from(self.ties.to_numpy().tolist())
        return graph

    def to_igraph(self) -> Any:
        """An `igraph.Graph`, with its vertices in the order of `actors`."""
        attributes = self.actors.to_dict("list")
        return _optional("igraph").Graph(
            len(self.actors), self.pairs.tolist(), vertex_attrs=attributes
        )

    def to_survey(self, ties: bool = False) -> Survey:
        """The network as an egocentric census. With `ties`, egos also report those among alters."""
        ends = pd.DataFrame(np.concatenate([self.pairs, self.pairs[:, ::-1]]), columns=["i", "j"])
        ids = self.actors["id"].to_numpy()
        alters = self.actors.iloc[ends["j"]].assign(
            id=ids[ends["i"]], alter_id=ends["j"].to_numpy()
        )
        among = None
        if ties:
            paths = ends.merge(pd.DataFrame(self.pairs, columns=["j", "k"]))
            closed = paths.merge(ends.rename(columns={"j": "k"}))
            among = pd.DataFrame(
                {"id": ids[closed["i"]], "source": closed["j"], "target": closed["k"]}
            )
        return Survey(self.actors, alters, id="id", ties=among)

    def write_graphml(self, path: str | Path) -> None:
        """Write the actors and ties as GraphML."""
        write_graphml(path, self.actors, self.ties)
