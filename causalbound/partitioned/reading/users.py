"""Reading and checking each partition of the users, with the in-memory readers."""

from __future__ import annotations

import ast
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from ... import _limits
from ..._messages import Note, Refusal, count, show
from ...inputs.formulas.formula import Roles
from ...inputs.formulas.rules import absent_notes
from ...inputs.ranges import ABOVE_CAP, NO_CAP
from ...inputs.reading import empty_subset, read_mask
from ...inputs.tables.codes import code_cause, code_notes, may_be_coded
from ...inputs.tables.identity import key_text, label_key, twin_text, unpadded, zones
from ...inputs.tables.labels import column_labels, mixed_zones, twin_notes
from ...inputs.tables.table import NO_ROWS, Column, Table
from ...inputs.tables.values import numbers, parse_numbers, yes_or_no
from ...inputs.treatment import BOTH_ARMS, KEEP_ROWS, STILL_DRAWN
from ...numerics.arrays import Floats
from ...probabilities.events import digest
from ..sums import Moments, Span
from ..tasks import Pieces, WorkerData, each, empty_frame, keep, shuffled, total
from .ids import TEXT, IdType, hashed, id_column
from .request import Checked, Request, in_column_order

_IF_MISSING = (
    f"Fill it in, or pass subset= to leave out units that were never to be measured; {STILL_DRAWN}."
)
_NO_TREATMENT = (
    f"Fill in what the unit was assigned. {KEEP_ROWS} Filter out rows that were never assigned, "
    "and their edges."
)
_NO_COVARIATE = (
    "Fill it in without using treatment or outcome, or leave the covariate out. Do not drop the "
    "rows: their treatment is part of the draw."
)
_TWO_ARMS = 'Say which value means treated, as in I(arm == "B").'


@dataclass(frozen=True)
class Remarks:
    """The first error that any partition met, and the first note of each cause."""

    error: str = ""
    failed: int = 0
    notes: dict[str, Note] = field(default_factory=dict)
    answers: frozenset[Any] = frozenset()
    """The values of the treatment, as written."""
    stored: frozenset[tuple[str, str]] = frozenset()
    """Columns of labels, each with a way in which some partition stores them."""
    absent: dict[str, tuple[Any, ...]] | None = None
    """By expression, the values that it found in no partition. ``None`` if there were no rows."""

    def __add__(self, other: Remarks) -> Remarks:
        notes = self.notes | {k: note for k, note in other.notes.items() if k not in self.notes}
        absent = other.absent if self.absent is None else self.absent
        if self.absent is not None and other.absent is not None:
            absent = {
                text: tuple(value for value in values if value in other.absent.get(text, ()))
                for text, values in self.absent.items()
            }
        error, failed = self.error or other.error, self.failed + other.failed
        answers, stored = self.answers | other.answers, self.stored | other.stored
        return Remarks(error, failed, notes, answers, stored, absent)

    def raise_error(self) -> None:
        """Raise the error, if there is one."""
        if self.error:
            more = f" Reading also failed in {count(self.failed - 1, 'later partition')}."
            raise Refusal(self.error + (more if self.failed > 1 else ""))


@dataclass(frozen=True)
class _Read(WorkerData):
    """One of the user's partitions, as it was read."""

    frame: pd.DataFrame
    """No rows, if there was an error."""
    remarks: Remarks
    inputs: Span
    """Of the columns that the outcome and the covariates are made from."""
    index: pd.Index
    checksum: int = 0
    """Of the rows in their order."""


@dataclass(frozen=True)
class Users:
    """The checked rows, still in the user's partitions, and the sums over them."""

    frames: Pieces
    """With the columns of ``meta``."""
    meta: pd.DataFrame
    indexes: Pieces
    sizes: Any
    moments: Moments
    """Of the covariates and then the outcome, over the subset."""
    sums: dict[str, Any]
    notes: list[Note]

    @property
    def n(self) -> int:
        """The number of rows."""
        return int(self.sizes.sum())


def read_users(data: Any, checked: Checked, ids: IdType | None) -> Users:
    """Read every partition once. Errors name a row by its id, or else its label in the index."""
    request, parts = checked.request, data[checked.columns].to_delayed()
    meta, names = _meta(checked, ids), _inputs(checked.roles)
    numbered = list(range(len(parts)))
    read = keep(each(_read, parts, numbered, request=request, ids=ids, meta=meta), "Reading data")
    remarks, sizes, checksums, inputs, moments, sums = total(_sums, read)
    remarks.raise_error()
    _check_whole(checked, remarks, sum(sizes), moments, sums)
    if sum(sizes) > _limits.DASK_UNITS:
        raise Refusal(f"data has {sum(sizes):,} rows, past the limit of {_limits.DASK_UNITS:,}.")
    # The largest value of one partition may look like a code, and be nothing of the kind.
    plain = {
        code_cause(name)
        for name, low, high in zip(names, inputs.low, inputs.high, strict=True)
        if not may_be_coded(min(low, 0), max(high, 0))
    }
    notes = [note for cause, note in remarks.notes.items() if cause not in plain]
    for text, values in (remarks.absent or {}).items():
        notes += absent_notes(text, list(values))
    starts = (np.cumsum(sizes) - sizes).tolist()
    read = each(_unchanged, read, checksums)
    indexes = keep(each(attrgetter("index"), read), "Reading data")
    frames = each(_numbered, read, starts, by_row=ids is None and not request.clusters)
    for role, labelled in (("cluster", request.clusters), ("group", request.groups)):
        for place, name in enumerate(labelled):
            title = checked.roles.table.column(name, f"{role}s column").title
            if (title, "may have twins") in remarks.stored:
                labels = each(_spellings, frames, role=role, place=place, of=len(labelled))
                notes += _twin_notes(labels, title, sum(sizes))
    return Users(frames, meta, indexes, np.array(sizes), moments, sums, notes)


def _spellings(frame: pd.DataFrame, *, role: str, place: int, of: int) -> pd.DataFrame:
    """A partition's distinct labels in one ``of`` the columns that make its clusters or groups."""
    names = frame[role].unique().tolist()
    if of > 1:
        names = list({ast.literal_eval(name)[place] for name in names})
    twin = [twin_text(label_key(name)) for name in names]
    return pd.DataFrame({"name": names, "twin": twin}, dtype=TEXT)


def _twin_notes(labels: Pieces, title: str, n: int) -> list[Note]:
    """Labels that may be meant as one can lie in different partitions, so they are made to meet."""
    count = -(-n // _limits.PARTITION_ROWS)
    together = shuffled(labels, empty_frame(name=TEXT, twin=TEXT), "twin", count)
    remarks = total(_among_twins, together, title=title)
    remarks.raise_error()
    return list(remarks.notes.values())


def _among_twins(labels: pd.DataFrame, *, title: str) -> Remarks:
    labels = labels.drop_duplicates()
    twins = labels[labels["twin"].duplicated(keep=False)].sort_values(["twin", "name"])
    try:
        notes = twin_notes(list(map(label_key, twins["name"])), title)
    except Refusal as error:
        return Remarks(str(error))
    # One note of each kind, whatever its examples.
    return Remarks(notes={note.partition(" (")[0]: note for note in notes})


def _check_whole(
    checked: Checked, remarks: Remarks, n: int, moments: Moments, sums: dict[str, Any]
) -> None:
    if n == 0:
        raise Refusal(NO_ROWS)
    if moments.n == 0:
        raise empty_subset(show(checked.request.subset))
    assert checked.roles.treatment is not None
    title = f"The treatment {show(checked.roles.treatment.text)}"
    if sums["treated"] in (0, n):
        arm = "treated" if sums["treated"] else "control"
        raise Refusal(f"{title} has one arm only: it is {arm} in every row. {BOTH_ARMS}")
    for column, way in sorted(remarks.stored):
        if way == "zoned" and (column, "unzoned") in remarks.stored:
            raise mixed_zones(column)
        if way == "padded" and (column, "numbers") in remarks.stored:
            raise Refusal(
                f"Some partitions hold {column} as numbers, and others as codes such as '01', "
                "which could be the label 1 or another one. Read every file with one type for it."
            )
    # Words that each partition could read alone may be ambiguous together.
    words = pd.Series(sorted(remarks.answers, key=str), dtype=object)
    yes_or_no(Column(words, title, pd.Index(words)), missing=_NO_TREATMENT, other=_TWO_ARMS)


def _meta(checked: Checked, ids: IdType | None) -> pd.DataFrame:
    request = checked.request
    dtypes: dict[str, Any] = {"y": float, "treated": bool, "used": bool}
    dtypes |= {f"x{k}": float for k in range(len(checked.roles.covariates))}
    if request.cap is not None:
        dtypes["cap"] = float
    if ids is not None:
        dtypes["id"] = ids.dtype
    for role, names in (("cluster", request.clusters), ("group", request.groups)):
        if names:
            dtypes[role] = TEXT
    return empty_frame(**dtypes, key=np.uint64, row=np.int32)


def _inputs(roles: Roles) -> list[Hashable]:
    factors = [*roles.outcomes, *(factor for term in roles.covariates for factor in term)]
    return sorted({name for factor in factors for name in factor.names}, key=str)


def _read(
    frame: pd.DataFrame, number: int, *, request: Request, ids: IdType | None, meta: pd.DataFrame
) -> _Read:
    where, names = f"In partition {number} of data: ", _inputs(request.roles(frame.iloc[:0]))
    nothing = Span.of(np.zeros((0, len(names))))
    if len(frame) == 0:
        return _Read(meta, Remarks(), nothing, frame.index)
    try:
        columns, notes, remarks = _columns(frame, request, ids)
    except ValueError as error:
        return _Read(meta, Remarks(f"{where}{error}", 1), nothing, frame.index)
    used = columns["used"]
    notes += code_notes(Table(frame), names, request.formula, used)
    inputs = np.column_stack([parse_numbers(frame[name])[0][used] for name in names])
    placed = {note.cause: note.but(f"{where}{note}") for note in notes if not note.absent}
    absent = dict(note.absent for note in notes if note.absent)
    found = pd.DataFrame(columns).assign(row=0)[list(meta.columns)].astype(meta.dtypes)
    # The key stands for the id or the cluster.
    content = found.drop(columns="cluster" if request.clusters else "id", errors="ignore")
    checksum = int(pd.util.hash_pandas_object(content).to_numpy().sum())
    remarks = replace(remarks, notes=placed, absent=absent)
    return _Read(found, remarks, Span.of(np.nan_to_num(inputs)), frame.index, checksum)


def _columns(
    frame: pd.DataFrame, request: Request, ids: IdType | None
) -> tuple[dict[str, Any], list[Note], Remarks]:
    columns: dict[str, Any] = {"key": np.zeros(len(frame), np.uint64)}
    if ids is not None:
        columns["id"] = ids.read(id_column(frame, request.id)).array
        columns["key"] = hashed(columns["id"])
        frame = frame.set_axis(pd.Index(columns["id"]))
    roles = request.roles(frame)
    table, used = roles.table, np.ones(len(frame), bool)
    assert roles.treatment is not None
    arm = roles.treatment.evaluate(table, "treatment", used)
    treated, notes = yes_or_no(arm, missing=_NO_TREATMENT, other=_TWO_ARMS), list(arm.notes)
    if request.subset is not None:
        used = read_mask(table.column(request.subset, "subset column"))
    outcome = roles.outcomes[0].evaluate(table, "outcome", used)
    y = np.where(used, numbers(outcome, used, missing=_IF_MISSING), 0)
    columns |= {"y": y, "treated": treated, "used": used}
    notes += outcome.notes
    for k, term in enumerate(in_column_order(roles)):
        factors = [factor.evaluate(table, "covariate", used) for factor in term]
        covariates = [np.where(used, numbers(x, used, missing=_NO_COVARIATE), 0) for x in factors]
        columns[f"x{k}"] = np.prod(covariates, axis=0)
        notes += [note for factor in factors for note in factor.notes]
    cap: Floats | float | None = request.flat_cap
    if request.cap is not None:
        values = numbers(table.column(request.cap, "cap column"), used, missing=NO_CAP)
        cap = columns["cap"] = np.where(used, values, 0)
    if cap is not None:
        problem = f"is above its cap ({request.cap or format(cap, '.12g')})"
        outcome.require((y <= cap) | ~used, problem, ABOVE_CAP)
    stored: set[tuple[str, str]] = set()
    for role, names in (("cluster", request.clusters), ("group", request.groups)):
        if names:
            columns[role] = _labels(table, names, f"{role}s column", notes, stored)
    if request.clusters:
        columns["key"] = hashed(columns["cluster"])
    answers = frozenset(arm.values.unique().tolist())
    return columns, notes, Remarks(answers=answers, stored=frozenset(stored))


def _labels(
    table: Table, names: list[Hashable], role: str, notes: list[Note], stored: set[tuple[str, str]]
) -> Any:
    """The text of each row's key, which is the same in every partition. Adds to ``notes`` and
    ``stored``."""
    found = None
    for name in names:
        column = table.column(name, role)
        labels = column_labels(column)
        stored |= {(column.title, way) for way in _ways(column.values, labels.keys)}
        notes += [note for note in labels.notes if note.code != "spelling"]
        # Quotes keep the label of several columns from being read in two ways.
        text = labels.names if len(names) == 1 else list(map(repr, labels.names))
        spelled = pd.array(text, TEXT).take(labels.codes)
        found = spelled if found is None else found + ", " + spelled
    return found


def _ways(values: pd.Series, keys: Sequence[Any]) -> list[str]:
    """How labels are stored, where that bears on matching those of another partition."""
    kind = getattr(values.dtype, "categories", values).dtype.kind
    plain = kind in "iu" or all(twin_text(key) == key_text(key) for key in keys)
    ways = [] if plain else ["may have twins"]
    if kind in "iuf":
        return [*ways, "numbers"]
    ways += ["zoned" if zoned else "unzoned" for zoned in zones(keys)]
    return [*ways, "padded"] if any(unpadded(key) is not key for key in keys) else ways


def _sums(read: _Read) -> tuple[Any, ...]:
    frame, used = read.frame, read.frame["used"].to_numpy()
    x = frame[[*(name for name in frame.columns if name.startswith("x")), "y"]].to_numpy(float)
    sums = {
        "treated": int(frame["treated"].sum()),
        "treated and used": int((frame["treated"] & used).sum()),
        "not binary": int(((x[:, -1] != 0) & (x[:, -1] != 1)).sum()),
        "cap": float(frame["cap"].sum()) if "cap" in frame else 0.0,
    }
    return read.remarks, [len(frame)], [read.checksum], read.inputs, Moments.of(x[used]), sums


def _unchanged(read: _Read, checksum: int) -> _Read:
    """Rows are known by their places, so a partition that is read again must be as it was."""
    if read.checksum != checksum:
        raise RuntimeError(
            "A partition of data was lost with its worker, and came back with other rows or in "
            "another order, as it can after a merge or a shuffle. Write data to Parquet, and pass "
            "what read_parquet() gives."
        )
    return read


def _numbered(read: _Read, start: int, *, by_row: bool) -> pd.DataFrame:
    """``by_row`` says that the cells have no names but the places of their rows."""
    row = np.arange(start, start + len(read.frame), dtype=np.int32)
    return read.frame.assign(row=row, key=digest(row)) if by_row else read.frame.assign(row=row)
