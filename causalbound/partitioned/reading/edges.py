"""Joining the edges to the users, so that each partition lists its own units' neighbors.

Users go to partitions by the hash of their ids, and are numbered there. The edges then travel
three times: to their first end, to be given its number; to their second, for the same; and back to
the first. A repeated edge meets its copies at the last two stops, and counts once.
"""

from __future__ import annotations

from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from ... import _limits
from ..._messages import Note, Refusal, first_few, show
from ...exposures.arguments import network_arguments
from ...exposures.network import Linked, linking
from ...inputs.neighbors.edge_lists import backward_note, named_ends
from ...inputs.tables.frames import arrow_places, is_dask
from ...inputs.tables.table import Column
from ...numerics.arrays import Ints
from ..linked import LinkedCells, Tile
from ..sums import Offenders
from ..tasks import Pieces, WorkerData, each, empty_frame, keep, sent, shuffled, total
from ..units import Units
from .ids import IdType
from .request import refuse
from .users import Remarks, Users

_UNIT_COST = 4
"""A unit's own columns take the room of about this many members."""


def edge_frame(exposure: Linked, ids: pd.Series) -> tuple[Any, list[Note]]:
    """The edges as a Dask frame whose two columns are the ends, and any doubt about those.
    ``ids`` has the type of the users' own."""
    import dask
    import dask.dataframe as dd

    network = network_arguments(exposure)
    edges = network.graph
    if isinstance(edges, pd.DataFrame):
        count = -(-len(edges) // _limits.PARTITION_ROWS)
        # Dask makes text of bytes. It must do so for the edges only if it has for the users.
        with dask.config.set({"dataframe.convert-string": isinstance(ids.dtype, pd.StringDtype)}):
            edges = dd.from_pandas(edges, npartitions=max(count, 1), sort=False)
    if not is_dask(edges) or not isinstance(meta := getattr(edges, "_meta", None), pd.DataFrame):
        remedy = "Pass its edges as a Dask DataFrame with two columns."
        raise refuse(f"A graph of type {type(edges).__name__}", remedy)
    if meta.shape[1] != 2 or (meta.index.name is not None and not named_ends(meta)):
        index = "" if meta.index.name is None else f", and the index {show(meta.index.name)}"
        raise Refusal(
            "With a Dask DataFrame, the edge list must have just two columns, one for each end, "
            f"but this one has {first_few(meta.columns, meta.shape[1])}{index}. Select the two, as "
            'in edges.reset_index()[["source", "target"]]. Every row counts as an edge, so filter '
            "out any that is not one."
        )
    backward = network.directed and named_ends(meta) == (1, 0)
    return edges, [backward_note(meta)] if backward else []


_frame, _wrong = attrgetter("frame"), attrgetter("wrong")


@dataclass(frozen=True)
class _Stop(WorkerData):
    """The edges at one stop, and what was wrong with them."""

    frame: pd.DataFrame
    wrong: Any


def link(users: Users, edges: Any, ids: IdType, exposure: Linked) -> tuple[Pieces, LinkedCells]:
    """The `Units` of each new partition, and their neighbors."""
    network = network_arguments(exposure)
    members = len(edges) * 2 + users.n * (1 + _UNIT_COST)
    count = -(-members // _limits.PARTITION_ROWS)
    placed = keep(each(_in_order, shuffled(users.frames, users.meta, "id", count)), "Placing users")
    sizes, twice = total(_counted, placed)
    if twice.n:
        raise Refusal(
            f"The id column {show(network.id)} has duplicated ids: {twice}. Every unit needs one "
            "row and an id of its own."
        )
    units, names = keep(each(Units.of, placed), "Placing users"), keep(each(_ids, placed), "Ids")
    del placed
    starts = np.cumsum(sizes) - sizes

    def numbered(frames: Pieces, meta: pd.DataFrame, end: str, column: Any) -> Pieces:
        arrived = shuffled(frames, meta, end, count)
        stops = keep(each(_number, arrived, names, starts.tolist(), end=end), "Joining edges")
        if (unknown := total(_wrong, stops)).n:
            raise Refusal(
                f"Ids in the graph (column {show(column)}) are not in the id column "
                f"{show(network.id)}: {unknown}. A neighbor with no outcome still needs a row "
                "with its treatment; leave it out of the average with subset=."
            )
        return each(_frame, stops)

    meta = empty_frame(first=ids.dtype, second=ids.dtype)
    frames = numbered(_read_edges(edges, ids, meta), meta, "first", edges.columns[0])
    frames = numbered(frames, meta.astype({"first": np.int32}), "second", edges.columns[1])
    meta = empty_frame(first=np.int32, second=np.int32, to=np.int32)
    home = sent(each(_addressed, frames, starts=starts), meta, count)

    def listed(out: Pieces, into: Pieces) -> Pieces:
        return keep(each(_tile, starts.tolist(), sizes, out, into, n=users.n), "Listing neighbors")

    if not network.directed:
        tiles = listed(home, frames)
        return units, LinkedCells(units, np.array(sizes), tiles, tiles, tiles)
    out, holders = listed(home, [None] * count), listed([None] * count, frames)
    mutual = keep(each(_in_both, out, holders), "Listing neighbors")
    return units, LinkedCells(units, np.array(sizes), out, holders, mutual)


def _read_edges(edges: Any, ids: IdType, meta: pd.DataFrame) -> Pieces:
    parts = edges.to_delayed()
    read = keep(each(_read, parts, list(range(len(parts))), ids=ids, meta=meta), "Reading edges")
    total(_wrong, read).raise_error()
    return each(_frame, read)


def _read(edges: pd.DataFrame, number: int, *, ids: IdType, meta: pd.DataFrame) -> _Stop:
    if len(edges) == 0:
        return _Stop(meta, Remarks())
    try:
        first, second = (
            ids.read(Column(values, f"the column {show(name)}", edges.index)).array
            for name, values in edges.items()
        )
    except ValueError as error:
        return _Stop(meta, Remarks(f"In partition {number} of the edges: {error}", 1))
    return _Stop(pd.DataFrame({"first": first, "second": second}), Remarks())


def _in_order(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.sort_values("row", ignore_index=True)


def _counted(frame: pd.DataFrame) -> tuple[list[int], Offenders]:
    return [len(frame)], Offenders.of(frame["id"][frame["id"].duplicated()])


def _ids(frame: pd.DataFrame) -> pd.Series:
    return frame["id"].copy()


def _number(edges: pd.DataFrame, known: pd.Series, start: int, *, end: str) -> _Stop:
    if known.dtype.kind in "iu":
        places = pd.Index(known).get_indexer(edges[end])
    else:
        places = arrow_places(edges[end], known)
    found = {name: values.array for name, values in edges.items()}
    found[end] = (places + start).astype(np.int32)
    return _Stop(pd.DataFrame(found), Offenders.of(edges[end][places < 0]))


def _addressed(edges: pd.DataFrame, *, starts: Ints) -> pd.DataFrame:
    to = np.searchsorted(starts, edges["first"].to_numpy(), side="right") - 1
    return edges.assign(to=to.astype(np.int32))


def _tile(
    start: int, size: int, out: pd.DataFrame | None, into: pd.DataFrame | None, *, n: int
) -> Tile:
    """From the edges ``out`` of a partition's units, those ``into`` them, or both."""
    own = np.arange(size, dtype=np.int32)
    ends = [(own, own + start)]
    for edges, here, there in ((out, "first", "second"), (into, "second", "first")):
        if edges is not None:
            ends.append((edges[here].to_numpy() - start, edges[there].to_numpy()))
    matrix = linking(ends, size, n)
    return Tile(matrix.indptr, matrix.indices)


def _in_both(first: Tile, second: Tile) -> Tile:
    keys = [
        (np.repeat(np.arange(len(tile.sizes)), tile.sizes) << 32) | tile.indices
        for tile in (first, second)
    ]
    both = np.intersect1d(keys[0], keys[1], assume_unique=True)
    indptr = np.searchsorted(both >> 32, np.arange(len(first.indptr))).astype(first.indptr.dtype)
    return Tile(indptr, (both & (2**32 - 1)).astype(np.int32))
