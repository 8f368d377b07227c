"""`LayeredFit` is the result of fitting several layers: each layer's own fit, and their links."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from egoergm.argument_checks import checked, expect
from egoergm.arrays import Flags, Floats, Ints
from egoergm.errors import InputError, NoEstimateError
from egoergm.estimation.estimate import Status
from egoergm.fitted.fit import Fit, wald_table
from egoergm.fitted.saving import write_layered_fit
from egoergm.io.tables.column import Column
from egoergm.io.tables.table import Table
from egoergm.model.attributes import Factor
from egoergm.model.compile import with_model_columns
from egoergm.model.formula import Call
from egoergm.model.layer_data import LayeredData
from egoergm.model.layers import Layer, Layers, degree_column
from egoergm.model.links import LinkTerm, links_on
from egoergm.problem import INELIGIBLE, LinkedProblem, Problem
from egoergm.survey.survey import STAND_IN

# From the worst to the best. A fit has the worst of its layers'.
STATUSES: tuple[Status, ...] = ("infeasible", "not_converged", "metastable", "boundary", "ok")


@dataclass(frozen=True, kw_only=True)
class FittedLinks:
    """The J statistics of one layer that link it with others.

    by_call: the names of each term's statistics, as `LayerTerms` has them. names: (J,) as reported.
    is_matched: (J,) whether the fit meets the target, which an offset or a held one need not.
    targets: (J,) at the size of the layer's own fit.
    """

    by_call: Sequence[Sequence[str]]
    names: Sequence[str]
    coefficients: Floats
    mc_errors: Floats
    targets: Floats
    is_matched: Flags


@dataclass(frozen=True, kw_only=True)
class FittedLayer:
    """A layer with a formula.

    fit: of its terms other than any `links`. In a linked layer it is no model by itself.
    terms: all its statistics, in its formula's order. share: that of the actors who count in it.
    """

    layer: Layer
    fit: Fit
    terms: Sequence[str]
    share: float = 1.0
    links: FittedLinks | None = None

    def in_order(
        self, own: pd.Series | Floats, of_links: Callable[[FittedLinks], Any]
    ) -> pd.Series:
        """Values for the fit's terms, and for any links', as one series in the formula's order."""
        values = pd.Series(np.asarray(own), self.fit.coefficients.index)
        if self.links is not None:
            values = pd.concat([values, pd.Series(of_links(self.links), self.links.names)])[
                list(self.terms)
            ]
        return values.rename_axis("term")

    def targets_at(self, size: float) -> pd.Series:
        """The targets, among this many actors who count in the layer."""
        own = self.fit.targets_at(size) if self.fit.distribution else self.fit.targets
        return self.in_order(own, lambda links: links.targets * size / self.fit.size)

    def divisors_at(self, size: float) -> Floats:
        return self.in_order(self.fit.divisors_at(size), lambda _: 1.0).to_numpy()

    @property
    def has_hidden_activities(self) -> bool:
        is_variance = self.fit.require_estimate().roles.is_variance
        return bool((self.fit.coefficients.to_numpy()[is_variance] > 0).any())

    @property
    def unmatched(self) -> pd.Series:
        return self.in_order(self.fit.unmatched, lambda links: ~links.is_matched)

    def with_columns(self, members: Table, layers: Layers) -> Table:
        """Members of the layer, with its derived columns.

        A degree that is a level, and that the fit never saw, counts as the next lower one it saw.
        """
        distribution = self.fit.require_estimate()
        specification = distribution.specification
        fitted = distribution.composition.profiles
        for other in layers.parents(self.layer):
            column = degree_column(other.name)
            if self.layer.uses(specification.attributes(Factor), other):
                seen = np.unique(fitted.numbers(column))
                places = np.searchsorted(seen, members.numbers(column), side="right") - 1
                members = members.assign(column, Column(places.clip(0), seen))
        return with_model_columns(members, specification, distribution.composition.factor_codes)


class LayerOnActors(NamedTuple):
    """One layer's problem, (rows,) who of all the actors is in it, and those members' types."""

    problem: Problem
    members: Flags
    types: Ints


class LinkedOnActors(NamedTuple):
    """A linked problem, and (rows,) the joint type of each row of its actors."""

    problem: LinkedProblem
    type_of_row: Ints


def linked_problem(
    component: Sequence[Layer],
    parts: Sequence[LayerOnActors],
    by_call: Sequence[Sequence[Sequence[str]]],
    actors: Table,
    counts: Floats,
) -> LinkedOnActors:
    """Join the layers' problems, with links whose coefficients are free and have no targets yet."""
    terms = [
        LinkTerm(at, call, names)
        for at, layer in enumerate(component)
        for call, names in zip(layer.model.link_terms, by_call[at], strict=True)
    ]
    links, link_class = links_on(actors, component, terms)
    type_in_layer = np.full((len(parts), len(actors)), INELIGIBLE)
    for row, part in zip(type_in_layer, parts, strict=True):
        row[part.members] = part.types
    type_of_row, first = LinkedProblem.joint_types(type_in_layer, link_class)
    problem = LinkedProblem(
        layers=tuple(part.problem for part in parts),
        layer_names=tuple(layer.name for layer in component),
        type_in_layer=type_in_layer[:, first],
        counts=np.bincount(type_of_row, counts),
        links=tuple(links),
        link_names=tuple(name for term in terms for name in term.names),
        link_class=link_class[first],
        link_fixed=np.full(len(links), np.nan),
        link_targets=np.zeros(len(links)),
    )
    return LinkedOnActors(problem, type_of_row)


@dataclass(frozen=True, kw_only=True)
class FittedLayers:
    """All that is needed to draw from some fitted layers. by_name: those that have a formula."""

    layers: Layers
    by_name: Mapping[str, FittedLayer]

    @classmethod
    def of_one(cls, fit: Fit) -> "FittedLayers":
        """A model without layers, as one layer without a name."""
        layers = Layers.of_one(fit.require_estimate().specification)
        part = FittedLayer(layer=layers.items[0], fit=fit, terms=list(fit.coefficients.index))
        return cls(layers=layers, by_name={"": part})

    @staticmethod
    def members(layer: Layer, actors: Table, counts: Floats) -> Flags:
        """(rows,) who of these actors counts in the layer. Too few for a network are refused."""
        members = layer.members(actors)
        if layer.name and counts[members].sum() < 2:
            raise InputError(f"Fewer than two actors can have a tie in the layer {layer.name}.")
        return members

    def on_actors(
        self,
        layer: Layer,
        actors: Table,
        counts: Floats,
        monitors: Sequence[Call] = (),
        is_limit: bool = False,
    ) -> LayerOnActors:
        """Set one layer's own terms up for its members among these actors."""
        part = self.by_name[layer.name]
        members = self.members(layer, actors, counts)
        rows = part.with_columns(actors.take(members), self.layers)
        distribution = part.fit.require_estimate()
        problem, types = distribution.on_actors(
            rows, counts[members], monitors=monitors, is_limit=is_limit
        )
        return LayerOnActors(problem, members, types)

    def links_of(self, component: Sequence[Layer]) -> Iterator[FittedLinks]:
        for layer in component:
            links = self.by_name[layer.name].links
            assert links is not None
            yield links

    def linked_on(
        self,
        component: Sequence[Layer],
        actors: Table,
        counts: Floats,
        monitors: Mapping[str, Sequence[Call]] | None = None,
        is_limit: bool = False,
    ) -> LinkedOnActors:
        """Set linked layers up for these actors. `monitors` are further terms, by layer."""
        parts = [
            self.on_actors(layer, actors, counts, (monitors or {}).get(layer.name, ()), is_limit)
            for layer in component
        ]
        links = list(self.links_of(component))
        problem, type_of_row = linked_problem(
            component, parts, [item.by_call for item in links], actors, counts
        )
        fixed = problem.fixed
        fixed[problem.parts[-1]] = np.concatenate([item.coefficients for item in links])
        return LinkedOnActors(problem.with_fixed(fixed), type_of_row)

    def mean_degrees(self, component: Sequence[Layer]) -> Floats:
        return np.array(
            [self.by_name[item.name].fit.require_estimate().mean_degree for item in component]
        )

    def positions(self, component: Sequence[Layer], problem: LinkedProblem) -> dict[str, Ints]:
        """For each layer, the places of its `terms` among the linked problem's statistics."""
        names = [name for links in self.links_of(component) for name in links.names]
        of_links = pd.Series(problem.parts[-1].start + np.arange(len(names)), names)
        owners = np.array([link.layer for link in problem.links])
        positions = {}
        for at, layer in enumerate(component):
            part = self.by_name[layer.name]
            own = problem.parts[at].start + np.arange(len(part.fit.coefficients))
            places = pd.concat(
                [pd.Series(own, part.fit.coefficients.index), of_links[owners == at]]
            )
            positions[layer.name] = places[list(part.terms)].to_numpy(int)
        return positions


@dataclass(frozen=True, repr=False, kw_only=True)
class LayeredFit:
    """A fitted model of several layers, as `fit_layers` and `load_fit` return it.

    Its series and frames are indexed by `layer` and `term`. Printing it shows its `summary`.

    Attributes
    ----------
    covariance : pandas.DataFrame
        That of the coefficients. From a survey it spans the layers, which share their egos.
    size : float
        The number of actors, eligible or not.
    limit : bool
        Whether the coefficients are those of the large-network limit.
    variance : str
        What the covariance is, as for `Fit`.
    notes : tuple of str
        Warnings about the estimate, such as a coefficient that is held at 0, or why there is none.
    synthetic : bool
        Whether the data were the synthetic stand-in.

    Examples
    --------
    >>> layers = {
    ...     "main": {"formula": "edges", "constraints": "bd(maxout=1)", "targets": [2000]},
    ...     "casual": {"formula": 'edges + nodefactor("deg.main")', "targets": [3000, 1200]},
    ... }
    >>> fit = egoergm.fit_layers(pandas.DataFrame({"count": [10_000]}), layers)
    >>> fit.status, round(float(fit.coefficients["casual", "nodefactor.deg.main.1"]), 2)
    ('ok', -0.98)
    """

    fitted: FittedLayers
    # The actors' composition, over all the attributes that any layer has.
    profiles: Table
    shares: Floats
    covariance: pd.DataFrame
    size: float
    limit: bool
    variance: str
    notes: tuple[str, ...]
    synthetic: bool
    # Neither is saved. The second is (egos, p) each ego's influence on the linked coefficients.
    data: LayeredData | None = field(default=None, compare=False)
    influence: pd.DataFrame | None = field(default=None, compare=False)

    @property
    def layers(self) -> list[str]:
        """The layers' names, in the order in which they were given."""
        return self.fitted.layers.names

    @property
    def parts(self) -> list[FittedLayer]:
        return [self.fitted.by_name[name] for name in self.layers if name in self.fitted.by_name]

    def stacked(self, series: Sequence[pd.Series], name: str) -> pd.Series:
        """One series from one for each of the `parts`."""
        pairs = [(part.layer.name, term) for part in self.parts for term in part.terms]
        index = pd.MultiIndex.from_tuples(pairs, names=["layer", "term"])
        return pd.Series(
            [value for item in series for value in item], index, name=name, dtype=float
        )

    @cached_property
    def coefficients(self) -> pd.Series:
        """The estimates."""
        series = [
            p.in_order(p.fit.coefficients, lambda links: links.coefficients) for p in self.parts
        ]
        return self.stacked(series, "estimate")

    @property
    def std_errors(self) -> pd.Series:
        """The standard errors. They are 0 for an offset, and for a coefficient that is held."""
        errors = np.sqrt(np.abs(np.diag(self.covariance)))
        return pd.Series(errors, self.coefficients.index, name="std_error")

    @property
    def mc_errors(self) -> pd.Series:
        """The Monte Carlo errors, which are 0 where nothing was drawn at random."""
        series = [p.in_order(p.fit.mc_errors, lambda links: links.mc_errors) for p in self.parts]
        return self.stacked(series, "mc_error")

    @property
    def targets(self) -> pd.Series:
        """The statistics that were given or reported, at `size` actors."""
        return self.stacked(
            [part.targets_at(part.share * self.size) for part in self.parts], "target"
        )

    @property
    def status(self) -> Status:
        """The worst of the layers' statuses, which are those of `Fit`."""
        return min((part.fit.status for part in self.parts), key=STATUSES.index, default="ok")

    @property
    def has_estimate(self) -> bool:
        return all(part.fit.distribution for part in self.parts)

    def require_estimate(self) -> FittedLayers:
        if not self.has_estimate:
            raise NoEstimateError(f"There is no estimate ({self.status}). {' '.join(self.notes)}")
        return self.fitted

    @checked
    def table(self, level: float = 0.95) -> pd.DataFrame:
        """Tabulate the coefficients, with Wald intervals and the p-values of their being zero.

        Parameters
        ----------
        level : float, default 0.95
            The intervals' confidence level.

        Returns
        -------
        pandas.DataFrame
            A row for each layer and coefficient, with the columns of `Fit.table`.

        Examples
        --------
        >>> layers = {"friends": {"formula": "edges", "targets": [400]}}
        >>> table = egoergm.fit_layers(pandas.DataFrame({"count": [1000]}), layers).table()
        >>> table["estimate"].round(2).to_dict()
        {('friends', 'edges'): -0.22}
        """
        lowest = [part.in_order(part.fit.lowest, lambda _: -np.inf) for part in self.parts]
        return wald_table(
            self.coefficients, self.std_errors, self.mc_errors, self.stacked(lowest, ""), level
        )

    def headline(self) -> str:
        size = "the large-network limit" if self.limit else f"{self.size:,.0f} actors"
        text = f"Status {self.status}, at {size}; variance {self.variance}."
        for component in (item for item in self.fitted.layers.components if len(item) > 1):
            text += (
                f" The layers {', '.join(layer.name for layer in component)} are one joint model."
            )
        return text + (f" The data are a {STAND_IN}." if self.synthetic else "")

    def summary(self) -> str:
        """Describe the whole fit, as printing it does.

        Returns
        -------
        str
            The status, the coefficients with 95% intervals and p-values, and any notes.

        Examples
        --------
        >>> layers = {"friends": {"formula": "edges", "targets": [400]}}
        >>> fit = egoergm.fit_layers(pandas.DataFrame({"count": [1000]}), layers)
        >>> fit.summary().splitlines()[0]
        'Status ok, at 1,000 actors; variance model.'
        """
        lines = [self.headline()]
        if self.has_estimate and self.parts:
            table = self.table().drop(columns=[] if self.mc_errors.any() else ["mc_error"])
            lines.append(
                table.to_string(float_format="{:.4g}".format, na_rep="", index_names=False)
            )
        return "\n".join([*lines, *self.notes])

    def __repr__(self) -> str:
        return self.summary()

    @checked
    def save(self, path: str | Path) -> None:
        """Write all the layers as one JSON file, for `load_fit` and the commands that take a fit.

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
        >>> layers = {"friends": {"formula": "edges", "targets": [400], "durations": 50}}
        >>> egoergm.fit_layers(pandas.DataFrame({"count": [1000]}), layers).save("fit.json")
        >>> egoergm.load_fit("fit.json").layers
        ['friends']
        """
        write_layered_fit(self, path)


AnyFit = Fit | LayeredFit


def as_layers(fit: AnyFit) -> FittedLayers:
    """A fit's layers, or NoEstimateError. A model without layers is one that has no name."""
    expect("fit", fit, AnyFit, "a Fit")
    return fit.require_estimate() if isinstance(fit, LayeredFit) else FittedLayers.of_one(fit)
