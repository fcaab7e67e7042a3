"""Which columns of a table hold the ends of its edges."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._messages import TRUE, Note, Refusal, first_few, show, syntax
from ...numerics.arrays import Bools, Ints
from ..tables.frames import without_stata_missing
from ..tables.identity import distinct
from ..tables.values import YES_OR_NO, is_numeric, parse_numbers
from .ids import Ids
from .weights import weight_notes

_ENDS = (
    "source/target from/to src/dst src/dest src/tgt source/destination origin/destination "
    "orig/dest ego/alter focal/neighbor sender/receiver sender/recipient follower/followee i/j u/v "
    "node1/node2 nodea/nodeb vertex1/vertex2 user1/user2 usera/userb 1/2"
)
_ROW_NUMBERS = re.compile(
    r"|x|x\.1|\.\.\.1|v1|index|level_0|_n|row(_?(id|nr|num|number|name))?|edge_?id|no"
)
_ATTRIBUTES = re.compile(
    r"(.*_)?(weights?|w|wt|strength|counts?|n|dist|distance|km|length|value|type|wave|year|time)"
)
_LINKED = re.compile(
    r"(.*_)?(weights?|w|wt|strength|value|tie[ds]?|link(ed|s)?|edge|friends?|connected|adj(acent)?)"
)
_MARKS = YES_OR_NO | {"y": 1.0, "n": 0.0}
_NUMBERED = re.compile(r"(.*?[^\W\d_])[\W_]*(\d+)(\D*)")
_MELT = syntax("melt()", "tidyr::pivot_longer()")
_EXPLODE = syntax("explode() and then dropna()", "tidyr::separate_rows() and then na.omit()")
_EGO = ("id", "ego", "respondent")


class Edges(NamedTuple):
    """Rows of the data: each ``second`` is a neighbor of its ``first``."""

    first: Ints
    second: Ints
    notes: tuple[Note, ...] = ()

    def noting(self, *notes: Note) -> Edges:
        """With some more notes."""
        return self._replace(notes=self.notes + notes)


def read_edge_list(edges: pd.DataFrame, ids: Ids, *, directed: bool) -> Edges:
    """Read a table of edges, or of named friends, working out which columns hold the ends."""
    labelled = [name for name in edges.index.names if name is not None and name not in edges]
    if not labelled or named_ends(edges):
        return _from_columns(edges, ids, directed)
    whole = edges.reset_index(labelled)
    if named_ends(whole) or edges.shape[1] < 2:
        return _from_columns(whole, ids, directed)
    found = _from_columns(edges, ids, directed)
    if not _holds_ids(whole.iloc[:, 0], ids):
        return found
    text = (
        f"Edges were read from the graph's columns, but its index, {show(labelled[0])}, holds ids "
        f"too. Call reset_index() on it if that is an end, or reset_index(drop={TRUE}) if not."
    )
    return found.noting(Note(text, "edge_columns"))


def _from_columns(edges: pd.DataFrame, ids: Ids, directed: bool) -> Edges:
    if edges.shape[1] < 2:
        raise Refusal(
            "An edge list needs two columns, one for each end, but this one has "
            f"{list(edges.columns)}. Check the separator that the file was read with."
        )
    if str(edges.columns[0]).startswith("Unnamed: "):
        raise Refusal(
            f"The first column of the edge list, {edges.columns[0]!r}, looks like saved row "
            f"numbers. Read the file with {syntax('index_col=0', 'row.names=1')}, so that the two "
            "ends of an edge come first."
        )
    ends = named_ends(edges)
    if ends == (1, 0):
        return _between(edges, 0, [1], ids, backward_note(edges) if directed else None)
    if ends is not None:
        return _between(edges, ends[0], [ends[1]], ids, _said(edges, ends[0], [ends[1]]))
    start = int(edges.shape[1] > 2 and _is_row_numbers(edges))
    friends = _numbered(edges, start)
    if friends:
        rest = [k for k in range(start, edges.shape[1]) if k not in friends]
        named = [k for k in rest if _plain(edges.columns[k]) in (*_EGO, _plain(ids.name))]
        ego = (named or rest)[0]
        # Two numbered columns after one that repeats may be the ends: wave, person1, person2.
        if named or len(friends) > 2 or edges.iloc[:, ego].is_unique:
            return _between(edges, ego, friends, ids, _said(edges, ego, friends))
    doubt = _doubt(edges, start, ids) or _said(edges, start, [start + 1])
    return _between(edges, start, [start + 1], ids, doubt)


def backward_note(edges: pd.DataFrame) -> Note:
    """For directed edges whose first two columns are named as in ``to, from``."""
    return Note(
        f"Edges were read from the first column, {show(edges.columns[0])}, to the second. If "
        f"they run the other way, swap the columns.",
        "edge_columns",
    )


def named_ends(edges: pd.DataFrame) -> tuple[int, int] | None:
    """The places of two columns whose names say that they are the ends, such as from and to."""
    words = [name if isinstance(name, str) and not name.isdecimal() else "" for name in edges]
    names = [re.sub(r"^id|id$", "", _plain(word)) for word in words]
    for first, second in (pair.split("/") for pair in _ENDS.split()):
        series = first.endswith("1") and f"{first[:-1]}3" in names
        if first in names and second in names and not series:
            return names.index(first), names.index(second)
    return None


def _plain(name: object) -> str:
    return re.sub(r"[\W_]", "", str(name)).casefold()


def _is_row_numbers(edges: pd.DataFrame) -> bool:
    values, (first, second, third) = edges.iloc[:, 0], map(str, edges.columns[:3])
    named = _ROW_NUMBERS.fullmatch(first.strip().casefold()) and _plain(second) not in ("y", "v2")
    spare = not _ATTRIBUTES.fullmatch(third.casefold())
    return bool(named and spare and is_numeric(values) and values.is_unique)


def _numbered(edges: pd.DataFrame, start: int) -> list[int]:
    """The places of friend1, friend2 and so on, unless the first column is one of them."""
    stems: dict[tuple[str, str], list[int]] = {}
    for place, name in enumerate(edges.columns):
        match = _NUMBERED.fullmatch(name) if isinstance(name, str) else None
        if match and place >= start and not _ATTRIBUTES.fullmatch(match[1].casefold()):
            stems.setdefault((match[1], match[3]), []).append(place)
    series = [places for places in stems.values() if len(places) > 1]
    # Later ones, as in a, b, trust1, trust2, describe the edge.
    ego = [k for k, name in enumerate(edges.columns) if _plain(name) in _EGO]
    after_ego = series and series[0][0] > start and (ego or series[0][0] == start + 1)
    return series[0] if after_ego else []


def _doubt(edges: pd.DataFrame, start: int, ids: Ids) -> Note | None:
    """Warns if further columns hold ids too, and so may be ends."""
    others = [name for name, values in list(edges.items())[start + 2 :] if _holds_ids(values, ids)]
    if not others:
        return None
    return Note(
        f"Edges were read from the columns {first_few(edges.columns[start : start + 2], 2)}, but "
        f"the values of {first_few(others, len(others))} are ids too. Pass only the two columns "
        f"that hold the ends, after {_MELT} if each row names several neighbors.",
        "edge_columns",
    )


def _holds_ids(column: pd.Series, ids: Ids) -> bool:
    values = column.dropna().iloc[:2000]
    if _ATTRIBUTES.fullmatch(str(column.name).casefold()) or values.dtype == bool:
        return False
    try:
        return values.nunique() > 2 and bool((ids.find(values) >= 0).all())
    except TypeError:  # Lists or dicts of attributes.
        return False


def _unlinked(edges: pd.DataFrame, first: Ints, second: Ints, ends: list[int]) -> tuple[Note, ...]:
    """Warns of a table of all pairs, in which a further column says which of them are linked; and
    remarks on other weights."""
    for place, (name, values) in enumerate(edges.items()):
        word = str(name).casefold()
        alone = edges.shape[1] == 3 and not _ATTRIBUTES.fullmatch(word)
        if place in ends or not (alone or _LINKED.fullmatch(word)):
            continue
        if not is_numeric(values):
            values = values.astype(str).str.strip().str.casefold().map(_MARKS)
            if values.isna().all():
                continue
        # libpysal lists an isolated unit as its own neighbor, with weight 0.
        marks = parse_numbers(values)[0][first != second]
        zeros = int((marks == 0).sum())
        if _LINKED.fullmatch(word):
            zeros += int(np.isnan(marks).sum())
        if zeros and (2 * zeros > len(marks) or np.isin(np.nan_to_num(marks), (0, 1)).all()):
            text = (
                f"Every row of the graph counts as an edge, but {show(name)} is 0, no or blank in "
                f"{zeros:,} of them. Drop those rows if they are not linked, or that column if "
                "they are."
            )
            return (Note(text, "edge_weights"),)
        if _LINKED.fullmatch(word) and (notes := weight_notes(marks, f"The weights {show(name)}")):
            return notes
    return ()


def _said(edges: pd.DataFrame, ego: int, others: list[int]) -> Note | None:
    if (ego, others) == (0, [1]):
        return None
    names = first_few(edges.columns[others], len(others))
    text = f"Edges run from the column {show(edges.columns[ego])} to {names}."
    return Note(text, "edge_columns", doubt=False)


def _between(
    edges: pd.DataFrame, ego: int, others: list[int], ids: Ids, note: Note | None
) -> Edges:
    columns = {k: without_stata_missing(edges.iloc[:, k]) for k in (ego, *others)}
    # A survey leaves blank the friends that a person did not name.
    needed = [ego] if len(others) > 1 else [ego, *others]
    gaps = np.any([columns[k].isna().to_numpy() for k in needed], axis=0)
    if gaps.any():
        raise Refusal(
            f"The edge list has a missing id in {first_few(edges.columns[needed], 2)}, in rows "
            f"{first_few(edges.index[gaps], int(gaps.sum()))}. Remove those rows; a unit needs no "
            "edge."
        )

    def source(place: int, present: Bools | slice) -> tuple[pd.Series, str]:
        if any(isinstance(value, list | set | np.ndarray) for value in columns[place].iloc[:1]):
            raise Refusal(
                f"The column {show(edges.columns[place])} of the graph holds lists. Give each "
                f"neighbor a row of its own, with {_EXPLODE}."
            )
        return columns[place][present], f"the graph (column {edges.columns[place]!r})"

    egos, notes = source(ego, slice(None)), () if note is None else (note,)
    if len(others) == 1:
        first, second = ids.rows_of_each([egos, source(others[0], slice(None))])
        return Edges(first, second, notes + _unlinked(edges, first, second, [ego, *others]))
    named = {k: distinct(columns[k])[0] >= 0 for k in others}
    first, *rest = ids.rows_of_each([egos, *(source(k, named[k]) for k in others)])
    return Edges(np.concatenate([first[named[k]] for k in others]), np.concatenate(rest), notes)
