"""The actors of a world as a frame, and users' changes to it. No change touches the old frame."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from egoergm.arrays import Flags, Ints
from egoergm.errors import InputError, listing, suggestion
from egoergm.estimation.sampling import check_size
from egoergm.inference.actors import ACTIVITY
from egoergm.model.specification import Specification
from egoergm.survey.cells import key
from egoergm.survey.derived import as_read, inputs
from egoergm.survey.population import with_count
from egoergm.survey.table import Table
from egoergm.syntax.parser import NAMED_VALUES


def _as_frame(given: Any, noun: str) -> pd.DataFrame:
    if isinstance(given, Mapping):
        try:
            given = pd.DataFrame(given)
        except ValueError as error:
            raise InputError(f"The {noun} must be columns of one length: {error}.") from None
    if not isinstance(given, pd.DataFrame):
        return Table.of(given, noun).as_typed()
    return given.reset_index(drop=key(str(given.index.name)) != "id" or "id" in given)


@dataclass(frozen=True)
class Roster:
    """frame: `id` and the attributes, without those that the model derives from the others.

    computed: the inputs of each such column. next_id: past every number that has been an id.
    """

    frame: pd.DataFrame
    computed: Mapping[str, list[str]]
    next_id: int = 1

    @classmethod
    def of(cls, frame: pd.DataFrame, specification: Specification) -> Self:
        own = {name: as_read(name) for name in specification.derived if as_read(name) in frame}
        frame = frame.assign(**{name: frame[read] for name, read in own.items()})
        present = {key(name): name for name in frame}
        # T and F come in backticks, and are constants unless they are columns.
        constants = {f"`{name}`" for name in NAMED_VALUES if name not in frame}
        sources = {
            name: [
                key(n.strip("`"))
                for n in inputs([name], specification.derive)
                if n not in constants
            ]
            for name in specification.derived
        }
        computed = {
            key(n): s for n, s in sources.items() if key(n) not in s and set(s) <= set(present)
        }
        dropped = [*own.values(), *(present[name] for name in computed if name in present)]
        return cls(frame[:0], computed)._with(frame.drop(columns=dropped))

    def _with(self, frame: pd.DataFrame) -> Self:
        largest = int(frame["id"].max()) if frame["id"].dtype.kind in "iu" else 0
        return replace(self, frame=frame, next_id=max(self.next_id, largest + 1))

    @cached_property
    def ids(self) -> np.ndarray:
        ids = self.frame["id"].to_numpy().view()
        ids.flags.writeable = False
        return ids

    def _own_names(self, given: Any, noun: str) -> pd.DataFrame:
        frame = _as_frame(given, noun)
        names = {key(name): name for name in ["id", "count", ACTIVITY, *self.frame]}
        frame = frame.rename(columns=lambda name: names.get(key(str(name)), name))
        if frame.columns.has_duplicates:
            raise InputError(
                f"The {noun} have two columns '{frame.columns[frame.columns.duplicated()][0]}'."
            )
        keys = {key(str(name)): name for name in frame}
        for name in self.computed.keys() & keys.keys():
            if keys.keys().isdisjoint(self.computed[name]):
                raise InputError(
                    f"{keys[name]} is computed from {listing(self.computed[name])}. Give that."
                )
            frame = frame.drop(columns=keys[name])
        return frame

    def places(self, ids: Any) -> Ints:
        wanted = np.atleast_1d(list(ids) if isinstance(ids, set | frozenset | Iterator) else ids)
        if wanted.ndim > 1 or wanted.dtype.kind == "b":
            raise InputError("Give the actors as a list of their ids.")
        places = pd.Index(self.ids).get_indexer(wanted)
        if (places < 0).any():
            raise InputError(f"There is no actor with the id {listing(wanted[places < 0], 5)}.")
        return places

    def keeping(self, kept: Flags) -> Self:
        if kept.sum() < 2:
            raise InputError("A network needs at least 2 actors, and fewer would be left.")
        return replace(self, frame=self.frame[kept].reset_index(drop=True))

    def newcomers(self, given: Any) -> pd.DataFrame:
        """A row for each, with an id. A `count` column makes a row stand for several."""
        frame = self._own_names(given, "newcomers")
        table = with_count(Table.of(frame, "newcomers"), list(self.frame))
        if table.find("count"):
            counts = table.numbers("count")
            if not (counts >= 0).all() or (counts % 1).any():
                raise InputError("The newcomers' counts must be whole numbers, and not negative.")
            check_size(counts.sum())
            frame = frame[[name for name in frame if name != "count" and table.find(str(name))]]
            frame = frame.iloc[np.repeat(frame.index, counts.astype(int))]
        if "id" not in frame:
            if self.ids.dtype.kind not in "iu":
                raise InputError("The actors' ids are texts, so newcomers need a column id.")
            frame = frame.assign(id=self.next_id + np.arange(len(frame)))
        ids = frame["id"]
        if (bad := ids.isna() | ids.duplicated() | ids.isin(self.ids)).any():
            raise InputError(f"A newcomer needs an id of their own, unlike {listing(ids[bad], 5)}.")
        return frame.reset_index(drop=True)

    def adding(self, newcomers: pd.DataFrame) -> Self:
        check_size(len(self.frame) + len(newcomers))
        return self._with(pd.concat([self.frame, newcomers], ignore_index=True))

    def updating(self, given: Any) -> tuple[Self, Ints]:
        """Also returns the places of the rows that were given."""
        changes = self._own_names(given, "changes")
        if "id" not in changes:
            raise InputError("The changes need a column id, to say whose they are.")
        if (twice := changes["id"].duplicated()).any():
            raise InputError(f"The changes name {listing(changes['id'][twice], 5)} more than once.")
        places, columns = self.places(changes["id"].to_numpy()), {}
        for name in changes.columns.drop("id"):
            if name not in self.frame:
                raise InputError(
                    f"The actors have no column '{name}'. {suggestion(str(name), self.frame)}"
                )
            old, new = self.frame[name].to_numpy(), changes[name].to_numpy()
            numeric = old.dtype.kind in "iuf" and new.dtype.kind in "iuf"
            columns[name] = old.astype(np.result_type(old, new) if numeric else object)
            columns[name][places] = new
        return replace(self, frame=self.frame.assign(**columns).infer_objects()), places
