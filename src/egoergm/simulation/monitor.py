"""A monitor is a formula whose statistics are measured on the networks, and have no effect on them.

It is measured from the ties alone. So it may have any term and attribute, and may use the degree in
any layer in any way, as in `nodematch("deg.main")`.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from egoergm.arrays import Ints
from egoergm.errors import InputError
from egoergm.fitted.layers import FittedLayers
from egoergm.io.tables.table import Table
from egoergm.model.compile import by_type, with_model_columns
from egoergm.model.formula import parse_formula
from egoergm.model.layer_data import about
from egoergm.model.layers import Layer, Layers, degree_column
from egoergm.model.profiles import Profiles
from egoergm.model.specification import Specification
from egoergm.problem import StatisticsByType
from egoergm.sampling import measure
from egoergm.simulation.degree_rows import DegreeRows, degrees_of
from egoergm.survey.derived import inputs
from egoergm.survey.factors import FactorCodes


def _specification(formula: str, layer: Layer) -> Specification:
    try:
        if any(call.offset for call in parse_formula(formula)):
            raise InputError("it has no coefficients, so leave out offset().")
        return Specification(formula, layer.derive, offset="none")
    except InputError as error:
        raise InputError(f"In the monitor: {error}") from None


def monitored_columns(formula: str | None, layers: Layers) -> list[str]:
    """The actors' columns that a monitor rests on."""
    specifications = [_specification(formula, layer) for layer in layers.items] if formula else []
    names = (name for item in specifications for name in inputs(item.attributes(), item.derive))
    return [name for name in dict.fromkeys(names) if not layers.is_degree(name)]


class Monitor:
    """A formula for one layer's ties, among its members in `counts` of each of these rows."""

    def __init__(
        self, formula: str, layers: Layers, layer: Layer, rows: Table, counts: Ints
    ) -> None:
        self._specification = _specification(formula, layer)
        is_member = layer.members(rows)
        self._members = np.flatnonzero(np.repeat(is_member, counts))
        attributes = self._specification.attributes()
        own = Layer(name=layer.name, specification=None, derive=self._specification.derive)
        self._used = [other.name for other in layers.items if own.uses(attributes, other)]
        self._row_of_member = np.repeat(np.arange(is_member.sum()), counts[is_member])
        columns = self._specification.columns
        try:
            first = rows.take(is_member)
            for name in self._used:
                first = first.assign(degree_column(name), np.zeros(len(first)))
            with_model_columns(first, self._specification, FactorCodes())
        except InputError as error:
            raise InputError(f"In the monitor: {error}") from None
        self._rows = DegreeRows(rows.take(is_member), columns, self._used)

    def _set_up(self, table: Table, row_of_member: Ints) -> None:
        specification = self._specification
        table = with_model_columns(table, specification, FactorCodes())
        weights = np.bincount(row_of_member, minlength=len(table)).clip(1e-12)
        profiles = Profiles([table], specification.columns, weights)
        self._model, self._type_of_row = by_type(
            specification.build(profiles).model, profiles.of_rows[0]
        )
        self._statistics = StatisticsByType(self._model.statistics, self._type_of_row.max() + 1)

    def check(self, rows: Table) -> None:
        """Refuse terms that cannot be built on these rows, unless they wait for other degrees."""
        if not self._used and len(rows):
            self._set_up(rows, np.arange(len(rows)))

    def values(
        self, ties: Ints, degrees: Mapping[str, Ints], leave_out: Sequence[str]
    ) -> pd.Series:
        """The statistics of these (ties, 2) ties, given all the actors' degrees in each layer."""
        table, of_members, is_new = self._rows.at(
            self._row_of_member, {name: degrees[name][self._members] for name in self._used}
        )
        if is_new:
            self._set_up(table, of_members)
        totals = measure(
            self._statistics, self._type_of_row[of_members], np.searchsorted(self._members, ties)
        )
        values = pd.Series(totals / self._model.divisors(len(self._members)), self._model.names)
        return values.drop(list(leave_out), errors="ignore").rename_axis("term")


def check_monitor(formula: str, layers: Layers, rows: Table) -> None:
    """Refuse a monitor that does not suit these rows of actors, before any network is drawn."""
    for layer in layers.items:
        monitor = Monitor(formula, layers, layer, rows, np.ones(len(rows), dtype=int))
        monitor.check(rows.take(layer.members(rows)))


class Monitors:
    """A formula, if there is one, for each layer. A layer that has no model counts its ties too."""

    def __init__(
        self, formula: str | None, fitted: FittedLayers, rows: Table, counts: Ints
    ) -> None:
        self._size = int(counts.sum())
        self._terms = {name: part.terms for name, part in fitted.by_name.items()}
        self._by_layer = {}
        for layer in fitted.layers.items if formula else ():
            with about(layer):
                self._by_layer[layer.name] = Monitor(
                    formula or "", fitted.layers, layer, rows, counts
                )
        self._without_model = [name for name in fitted.layers.names if name not in self._terms]

    def __bool__(self) -> bool:
        return bool(self._by_layer or self._without_model)

    def values(self, ties: Mapping[str, Ints]) -> dict[str, pd.Series]:
        """By layer, those statistics of these ties that its model does not have."""
        values = {
            name: pd.Series({"edges": float(len(ties[name]))}) for name in self._without_model
        }
        degrees = degrees_of(ties, self._size) if self._by_layer else {}
        for name, monitor in self._by_layer.items():
            own = monitor.values(ties[name], degrees, self._terms.get(name, ["edges"]))
            values[name] = pd.concat([values[name], own]) if name in values else own
        return values


def in_one_frame(measurements: Sequence[pd.Series]) -> pd.DataFrame:
    """A row for each. A degree that was not yet a level when one was measured had no ties."""
    return pd.DataFrame(
        list(measurements),
        columns=list(dict.fromkeys(name for item in reversed(measurements) for name in item.index)),
    ).fillna(0.0)
