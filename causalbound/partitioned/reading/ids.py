"""One type for the ids of users and edges, so that equal ids go to the same partition."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from ..._messages import Refusal, show
from ...inputs.tables.identity import (
    MAY_BE_RESPELLED,
    identify,
    key_text,
    too_large_for_ids,
    unpadded,
)
from ...inputs.tables.table import Column, Table
from ...inputs.tables.values import is_numeric
from ...numerics.arrays import Ints

TEXT = "string[pyarrow]"
_ONE_TYPE = "Give the ids of data and of the edges one type, integer or text, with astype()."


@dataclass(frozen=True)
class IdType:
    """Text, if all ids are text. Otherwise whole numbers, so that 12, 12.0 and "12" match."""

    dtype: str
    unpad: bool = False
    """Whether "007" is 7, as some column holds numbers and so has lost its zeros."""

    @classmethod
    def of(cls, *columns: pd.Series) -> IdType:
        """From the dtypes of every column that holds ids."""
        numeric = [values for values in columns if is_numeric(values)]
        if not numeric:
            kinds = (getattr(values.dtype, "categories", values).dtype.kind for values in columns)
            return cls(TEXT, unpad=any(kind in "iuf" for kind in kinds))
        return cls("uint64" if any(_is_uint64(values.dtype) for values in numeric) else "int64")

    def read(self, column: Column) -> pd.Series:
        """Refuses an id that is missing, or that would change on the way."""
        values = column.values
        remedy = "Every unit needs an id, and every edge two."
        column.require(values.notna().to_numpy(), "is missing", remedy, values=False)
        if isinstance(values.dtype, pd.CategoricalDtype):
            values = values.astype(values.dtype.categories.dtype)
        if too_large_for_ids(values):
            raise Refusal(
                f"The ids in {column.title} are floats too large to be told apart. Read them as "
                "text or as integers."
            )
        if infer_dtype(values.iloc[:1].astype(object)) == "bytes":
            values = values.astype(object).map(bytes.hex)
        if self.dtype == TEXT:
            return self._as_text(values)
        if not is_numeric(values):
            text = self._as_text(values)
            whole = text.str.fullmatch(r"[-+]?\d{1,20}(\.0*)?").to_numpy(bool)
            column.require(whole, "is not a whole number, as other ids are,", _ONE_TYPE)
            text = text.str.replace(r"^\+|\.0*$", "", regex=True)
            try:
                return text.astype(f"{self.dtype}[pyarrow]").astype(self.dtype)
            except ValueError as error:
                raise Refusal(f"In {column.title}: {error}. {_ONE_TYPE}") from None
        if values.dtype.kind == "f":
            floats = values.to_numpy(float)
            column.require(floats == np.floor(floats), "is not a whole number", _ONE_TYPE)
        if self.dtype == "uint64":
            column.require((values >= 0).to_numpy(bool), "is negative", _ONE_TYPE)
        return values.astype(self.dtype)

    def _as_text(self, values: pd.Series) -> pd.Series:
        """The text of each id's key. Most ids are that already, and never become objects."""
        if values.dtype.kind in "iu":
            return values.astype(TEXT)
        if infer_dtype(values) != "string":
            return pd.Series(self._spelled(values), values.index)
        text = values.astype(TEXT).array.copy()
        pattern = MAY_BE_RESPELLED + (r"|^[-+0]" if self.unpad else "")
        odd = pd.Series(text).str.contains(pattern).to_numpy(bool)
        if odd.any():
            text[odd] = self._spelled(values[odd])
        return pd.Series(text, values.index)

    def _spelled(self, values: pd.Series) -> Any:
        codes, keys = identify(values)
        text = map(key_text, map(unpadded, keys) if self.unpad else keys)
        return pd.array([*text, ""], TEXT).take(codes)


def _is_uint64(dtype: Any) -> bool:
    return getattr(dtype, "numpy_dtype", dtype) == np.uint64


def id_column(frame: pd.DataFrame, name: Hashable) -> Column:
    """The column that ``id=`` names, or else the index of that name."""
    if name not in frame.columns and name == frame.index.name:
        return Column(frame.index.to_series(), f"the index {show(name)}", frame.index)
    return Table(frame).column(name, "id column")


def hashed(labels: Any) -> Ints:
    """A key for each id or label, which is the same in every process."""
    return pd.util.hash_pandas_object(pd.Series(labels), index=False).to_numpy()
