"""`Network` is one drawn network, with its conversions. `LayeredNetwork` has one for each layer."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from egoergm.arrays import Ints
from egoergm.errors import InputError, suggestion
from egoergm.inference.by_layer import with_layer_column
from egoergm.io.graphml import write_graphml
from egoergm.survey.survey import Survey


def _optional_package(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise ImportError(f"This needs the optional package {name}: pip install {name}") from error


@dataclass(frozen=True, repr=False)
class Network:
    """An undirected network, as `simulate` and `World.network` give it.

    Parameters
    ----------
    actors : pandas.DataFrame
        A row for each actor, with the column `id` and the attributes.
    pairs : numpy.ndarray
        A row for each tie, with the positions of its two actors in `actors`.

    Examples
    --------
    >>> actors = pandas.DataFrame({"id": [7, 8, 9], "sex": ["F", "M", "F"]})
    >>> network = egoergm.Network(actors, numpy.array([[0, 1], [1, 2]]))
    >>> network
    <Network: 3 actors, 2 ties>
    >>> network.ties.to_numpy().tolist(), network.degrees.tolist()
    ([[7, 8], [8, 9]], [1, 2, 1])
    """

    actors: pd.DataFrame
    pairs: Ints

    def __repr__(self) -> str:
        return f"<Network: {len(self.actors):,} actors, {len(self.pairs):,} ties>"

    @property
    def ties(self) -> pd.DataFrame:
        """The ties as a frame, whose columns `source` and `target` hold the actors' ids."""
        ids = self.actors["id"].array
        return pd.DataFrame(
            {"source": ids.take(self.pairs[:, 0]), "target": ids.take(self.pairs[:, 1])}
        )

    @property
    def degrees(self) -> Ints:
        """Each actor's number of ties, in the order of `actors`."""
        return np.bincount(self.pairs.ravel(), minlength=len(self.actors))

    @property
    def _both_directions(self) -> Ints:
        return np.concatenate([self.pairs, self.pairs[:, ::-1]])

    def to_scipy(self) -> Any:
        """Convert to a sparse adjacency matrix.

        Returns
        -------
        scipy.sparse.csr_array
            The symmetric matrix of 0 and 1, in the order of `actors`.

        Examples
        --------
        >>> network = egoergm.Network(pandas.DataFrame({"id": [7, 8]}), numpy.array([[0, 1]]))
        >>> network.to_scipy().toarray().tolist()
        [[0, 1], [1, 0]]
        """
        from scipy.sparse import csr_array

        rows, columns = self._both_directions.T
        shape = (len(self.actors), len(self.actors))
        return csr_array((np.ones(len(rows), dtype=np.int64), (rows, columns)), shape=shape)

    def to_networkx(self) -> Any:
        """Convert to a graph of NetworkX.

        Returns
        -------
        networkx.Graph
            The graph, whose nodes are the ids and have the actors' attributes.

        Raises
        ------
        ImportError
            If the optional package networkx is not installed.

        Examples
        --------
        >>> network = egoergm.Network(pandas.DataFrame({"id": [7, 8]}), numpy.array([[0, 1]]))
        >>> list(network.to_networkx().edges)
        [(7, 8)]
        """
        graph = _optional_package("networkx").Graph()
        graph.add_nodes_from(self.actors.set_index("id").to_dict("index").items())
        graph.add_edges_from(self.ties.to_numpy().tolist())
        return graph

    def to_igraph(self) -> Any:
        """Convert to a graph of igraph.

        Returns
        -------
        igraph.Graph
            The graph, whose vertices are in the order of `actors` and have their columns.

        Raises
        ------
        ImportError
            If the optional package igraph is not installed.

        Examples
        --------
        >>> network = egoergm.Network(pandas.DataFrame({"id": [7, 8]}), numpy.array([[0, 1]]))
        >>> network.to_igraph().vs["id"]
        [7, 8]
        """
        igraph = _optional_package("igraph")
        attributes = self.actors.to_dict("list")
        return igraph.Graph(len(self.actors), self.pairs.tolist(), vertex_attrs=attributes)

    def to_survey(self, ties: bool = False) -> Survey:
        """Convert to an egocentric census, in which every actor is an ego.

        Parameters
        ----------
        ties : bool, default False
            Whether the egos also report the ties among their alters, which triadic terms need.

        Returns
        -------
        Survey
            The census, in which each tie is reported from both ends.

        Examples
        --------
        >>> network = egoergm.Network(pandas.DataFrame({"id": [7, 8]}), numpy.array([[0, 1]]))
        >>> network.to_survey()
        <Survey: 2 egos, 2 alters>
        """
        ids = self.actors["id"].to_numpy()
        nominations = pd.DataFrame(self._both_directions, columns=["ego", "alter"])
        alters = self.actors.iloc[nominations["alter"]].assign(
            id=ids[nominations["ego"]], alter_id=nominations["alter"].to_numpy()
        )
        among_alters = None
        if ties:
            two_paths = nominations.merge(pd.DataFrame(self.pairs, columns=["alter", "other"]))
            triangles = two_paths.merge(nominations.rename(columns={"alter": "other"}))
            among_alters = pd.DataFrame(
                {
                    "id": ids[triangles["ego"]],
                    "source": triangles["alter"],
                    "target": triangles["other"],
                }
            )
        return Survey(self.actors, alters, id="id", ties=among_alters)

    def write_graphml(self, path: str | Path) -> None:
        """Write the actors and ties as GraphML.

        Parameters
        ----------
        path : str or Path
            The file, which is replaced if it exists.

        Raises
        ------
        InputError
            If the file cannot be written.

        Examples
        --------
        >>> network = egoergm.Network(pandas.DataFrame({"id": [7, 8]}), numpy.array([[0, 1]]))
        >>> network.write_graphml("network.graphml")
        """
        write_graphml(path, self.actors, self.ties)


@dataclass(frozen=True, repr=False)
class LayeredNetwork:
    """Several layers of ties among the same actors. `network["main"]` is one layer's `Network`.

    Parameters
    ----------
    actors : pandas.DataFrame
        A row for each actor, with the column `id` and the attributes.
    pairs : mapping of str to numpy.ndarray
        Each layer's ties, as the positions of their two actors in `actors`.

    Examples
    --------
    >>> pairs = {"home": numpy.array([[0, 1]]), "work": numpy.array([[0, 1], [1, 2]])}
    >>> network = egoergm.LayeredNetwork(pandas.DataFrame({"id": [7, 8, 9]}), pairs)
    >>> network["work"].degrees.tolist(), network.ties.to_numpy().tolist()[0]
    ([1, 2, 1], ['home', 7, 8])
    """

    actors: pd.DataFrame
    pairs: Mapping[str, Ints]

    def __repr__(self) -> str:
        ties = ", ".join(f"{len(pairs):,} in {name}" for name, pairs in self.pairs.items())
        return f"<LayeredNetwork: {len(self.actors):,} actors; ties: {ties}>"

    def __getitem__(self, layer: str) -> Network:
        if layer not in self.pairs:
            raise InputError(f"There is no layer '{layer}'. {suggestion(str(layer), self.pairs)}")
        return Network(self.actors, self.pairs[layer])

    @property
    def layers(self) -> list[str]:
        """The layers' names."""
        return list(self.pairs)

    @property
    def ties(self) -> pd.DataFrame:
        """All the ties as a frame, with their `layer` and the ids `source` and `target`."""
        return with_layer_column({name: self[name].ties for name in self.pairs})

    def to_survey(self) -> Survey:
        """Convert to an egocentric census, in which every actor is an ego.

        Returns
        -------
        Survey
            The census. Each tie is reported from both ends, and the alters' column `layer` says
            which layer it is in.

        Examples
        --------
        >>> pairs = {"home": numpy.array([[0, 1]]), "work": numpy.array([[0, 1]])}
        >>> egoergm.LayeredNetwork(pandas.DataFrame({"id": [7, 8]}), pairs).to_survey()
        <Survey: 2 egos, 4 alters>
        """
        ids = self.actors["id"].to_numpy()
        alters = {}
        for name, pairs in self.pairs.items():
            egos, named = np.concatenate([pairs, pairs[:, ::-1]]).T
            alters[name] = self.actors.iloc[named].assign(id=ids[egos])
        return Survey(self.actors, with_layer_column(alters), id="id")

    def write_graphml(self, path: str | Path) -> None:
        """Write the actors and ties as GraphML, in which each edge has its `layer`.

        Parameters
        ----------
        path : str or Path
            The file, which is replaced if it exists.

        Raises
        ------
        InputError
            If the file cannot be written.

        Examples
        --------
        >>> pairs = {"home": numpy.array([[0, 1]])}
        >>> network = egoergm.LayeredNetwork(pandas.DataFrame({"id": [7, 8]}), pairs)
        >>> network.write_graphml("network.graphml")
        """
        write_graphml(path, self.actors, self.ties)


def network_of(actors: pd.DataFrame, pairs: Mapping[str, Ints]) -> Any:
    """A `LayeredNetwork`, or the `Network` of a model without layers."""
    return Network(actors, pairs[""]) if list(pairs) == [""] else LayeredNetwork(actors, pairs)
