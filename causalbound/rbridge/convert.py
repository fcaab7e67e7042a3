"""R objects to Python's and back, through rpy2's low-level interface.

Vectors are converted one at a time: rpy2's ``pandas2ri`` leaves an integer NA as -2147483648, and
mangles logical and character ones.
"""

from __future__ import annotations

import os
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from rpy2 import rinterface as ri
from rpy2.rinterface_lib import embedded

_NA_INTEGER = -(2**31)
_BYTES = "function(x) as.integer(writeBin(as.vector(x), raw(), useBytes = TRUE))"


def start() -> None:
    """Start the R inside this process, which reads and writes the RDS files."""
    embedded.set_initoptions(("causalbound", "--quiet", "--vanilla"))
    environment = dict(os.environ)
    ri.initr()
    # rpy2 brings back R's LD_LIBRARY_PATH, under which joblib's workers may load another libpython.
    os.environ.update(environment)


def read(file: str) -> Any:
    """Named lists become dicts, other lists lists, and vectors pandas Series."""
    return _from_r(_call("readRDS", file))


def write(value: Any, file: str) -> None:
    """Save a reply for R. Dicts and data frames become named lists, and arrays vectors."""
    _call("saveRDS", _to_r(value), file, version=2, compress=False)


def _call(function: str, *arguments: Any, **options: Any) -> Any:
    return _function(function)(*arguments, **options)


@cache
def _function(code: str) -> Any:
    """A function of base R, by its name or its source. A look-up costs as much as a call."""
    return ri.baseenv["eval"](ri.parse(code), ri.baseenv)


def _from_r(value: Any) -> Any:
    kind = value.typeof
    if kind == ri.RTYPES.NILSXP:
        return None
    if kind == ri.RTYPES.VECSXP:
        items = [_from_r(item) for item in value]
        names = _call("names", value)
        if names.typeof == ri.RTYPES.NILSXP:
            return items
        return dict(zip(_words(names), items, strict=True))
    if kind == ri.RTYPES.STRSXP:
        return pd.Series(_words(value), dtype=object)
    numbers = _numbers(value)
    if kind == ri.RTYPES.REALSXP:
        return pd.Series(np.where(np.isnan(numbers), np.nan, numbers))
    missing = numbers == _NA_INTEGER
    if kind == ri.RTYPES.LGLSXP:
        return pd.Series(pd.arrays.BooleanArray(numbers != 0, missing))
    return pd.Series(pd.arrays.IntegerArray(numbers.astype(np.int64), missing))


def _words(vector: Any) -> Any:
    # One block of bytes, each string ending in 0, is far faster than a call for each.
    data = _numbers(_call(_BYTES, vector)).astype(np.uint8).tobytes()
    words = np.array(data.decode(errors="replace").split("\0")[:-1], object)
    # The block does not tell NA from the text "NA".
    if b"NA\0" in data:
        words[_numbers(_call("is.na", vector)) != 0] = np.nan
    return words


def _numbers(vector: Any) -> Any:
    return np.array(vector.memoryview()).ravel(order="F") if len(vector) else np.zeros(0)


def _to_r(value: Any) -> Any:
    if value is None:
        return ri.NULL
    if isinstance(value, pd.DataFrame):
        value = {name: column.infer_objects().to_numpy() for name, column in value.items()}
    if isinstance(value, dict):
        items = _to_r(list(value.values()))
        if value:
            items.do_slot_assign("names", ri.StrSexpVector(list(map(str, value))))
        return items
    if isinstance(value, list):
        return ri.ListSexpVector([_to_r(item) for item in value])
    array = np.atleast_1d(value)
    if array.dtype.kind == "b":
        return _call("as.logical", _to_r(array.astype(float)))
    if array.dtype.kind in "iuf":
        numbers = np.ascontiguousarray(array, float)
        return ri.FloatSexpVector.from_memoryview(numbers.data) if len(numbers) else _call("double")
    if len(array) and not any(isinstance(item, str) for item in array):
        return _call("as.logical", _to_r(np.where(pd.isna(array), np.nan, array).astype(float)))
    return ri.StrSexpVector(
        [str(item) if isinstance(item, str) else ri.NA_Character for item in array]
    )
