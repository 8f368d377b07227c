"""A world's present actors are a frame, which users' changes are checked against here.

No change touches the old frame, so a change that is refused leaves the world as it was.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from egoergm.arrays import Flags, Floats, Ints
from egoergm.errors import InputError, listing, suggestion
from egoergm.io.tables.cells import key
from egoergm.io.tables.table import Table
from egoergm.sampling import check_actor_count
from egoergm.simulation.actors import HIDDEN_ACTIVITY
from egoergm.survey.counts import with_count
from egoergm.survey.derived import Needs, as_read, inputs, needed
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


def _computable_columns(frame: pd.DataFrame, needs: Needs) -> dict[str, list[str]]:
    """The derived columns whose inputs the frame has, each with those inputs. All are by `key`."""
    present = set(map(key, frame))
    # T and F come in backticks, and are constants unless they are columns.
    constants = {f"`{name}`" for name in NAMED_VALUES if name not in frame}
    computable = {}
    for name in needed(needs.attributes, needs.derived):
        sources = inputs([name], needs.derived)
        source_keys = [key(source.strip("`")) for source in sources if source not in constants]
        if key(name) not in source_keys and set(source_keys) <= present:
            computable[key(name)] = source_keys
    return computable


@dataclass(frozen=True)
class PresentActors:
    """The actors who are in a world now.

    frame: `id` and the attributes, without those that the model derives from the others.
    computed: the inputs of each such column. next_id: past every number that has been an id.
    """

    frame: pd.DataFrame
    computed: Mapping[str, list[str]]
    next_id: int = 1

    @classmethod
    def of(cls, frame: pd.DataFrame, needs: Needs) -> Self:
        # A column that the model derives from itself goes back to what it was.
        derived = needed(needs.attributes, needs.derived)
        kept_as = {name: as_read(name) for name in derived if as_read(name) in frame}
        frame = frame.assign(**{name: frame[original] for name, original in kept_as.items()})
        computed = _computable_columns(frame, needs)
        spellings = {key(name): name for name in frame}
        dropped = [*kept_as.values(), *(spellings[name] for name in computed if name in spellings)]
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
        """The given columns, spelled as ours are, and without those that are computed."""
        frame = _as_frame(given, noun)
        names = {key(name): name for name in ["id", "count", HIDDEN_ACTIVITY, *self.frame]}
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
        """The rows of the actors with these ids."""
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
            check_actor_count(counts.sum())
            frame = frame[[name for name in frame if name != "count" and table.find(str(name))]]
            frame = frame.iloc[np.repeat(frame.index, counts.astype(int))]
        if "id" not in frame:
            if self.ids.dtype.kind not in "iu":
                raise InputError("The actors' ids are texts, so newcomers need a column id.")
            frame = frame.assign(id=self.next_id + np.arange(len(frame)))
        ids = frame["id"]
        bad = ids.isna() | ids.duplicated() | ids.isin(self.ids)
        if bad.any():
            raise InputError(f"A newcomer needs an id of their own, unlike {listing(ids[bad], 5)}.")
        return frame.reset_index(drop=True)

    def with_values(self, name: str, places: Ints, values: Floats) -> Self:
        """The actors, of whom these have new values in a column of numbers."""
        column = self.frame[name].to_numpy(float, copy=True)
        column[places] = values
        return replace(self, frame=self.frame.assign(**{name: column}))

    def check_room(self, count: int) -> None:
        """Refuse this many more actors, if they would be too many."""
        check_actor_count(len(self.frame) + count)

    def adding(self, newcomers: pd.DataFrame) -> Self:
        return self._with(pd.concat([self.frame, newcomers], ignore_index=True))

    def updating(self, given: Any) -> tuple[Self, Ints]:
        """Return the actors after these changes, and the places of those who changed."""
        changes = self._own_names(given, "changes")
        if "id" not in changes:
            raise InputError("The changes need a column id, to say whose they are.")
        if (twice := changes["id"].duplicated()).any():
            raise InputError(f"The changes name {listing(changes['id'][twice], 5)} more than once.")
        places = self.places(changes["id"].to_numpy())
        columns = {}
        for name in changes.columns.drop("id"):
            if name not in self.frame:
                raise InputError(
                    f"The actors have no column '{name}'. {suggestion(str(name), self.frame)}"
                )
            old = self.frame[name].to_numpy()
            new = changes[name].to_numpy()
            numeric = old.dtype.kind in "iuf" and new.dtype.kind in "iuf"
            columns[name] = old.astype(np.result_type(old, new) if numeric else object)
            columns[name][places] = new
        return replace(self, frame=self.frame.assign(**columns).infer_objects()), places
