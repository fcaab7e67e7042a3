"""Other libraries' tables and values, as pandas has them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import EFFECTS, Refusal, show


def is_frame(value: Any) -> bool:
    """Whether this is a table of named columns: pandas, a dict, Polars, Arrow or the like."""
    converts = hasattr(value, "to_pandas") and hasattr(value, "columns")
    return converts or isinstance(value, pd.DataFrame | Mapping)


def is_dask(value: Any) -> bool:
    """Whether this is one of Dask's collections, which any use as an array would collect."""
    return hasattr(type(value), "__dask_graph__")


def as_frame(data: Any) -> pd.DataFrame:
    """Convert any table that the package accepts to pandas."""
    if isinstance(data, pd.DataFrame):
        return data
    if is_dask(data):
        raise TypeError(
            f"Only bound() and {EFFECTS} take a Dask DataFrame. For this, pass data.compute() if "
            "that fits in memory."
        )
    if type(data).__module__.startswith("polars") and hasattr(data, "get_columns"):
        # Polars' own to_pandas() would need pyarrow.
        data = {column.name: column for column in data.get_columns()}
    if isinstance(data, Mapping):
        try:
            return pd.DataFrame({name: as_values(column) for name, column in data.items()})
        except ValueError as error:
            lengths = {name: np.size(column) for name, column in data.items()}
            raise Refusal(
                f"The columns of data must line up, one value for each unit; their lengths are "
                f"{show(lengths)}."
            ) from error
    if hasattr(data, "to_pandas"):
        return data.to_pandas()
    raise TypeError(
        "data must be a pandas or Polars DataFrame or a dict of columns, not "
        f"{type(data).__name__}. The order of the arguments is formula, data, exposure."
    )


def as_values(column: Any) -> Any:
    """A column of Polars or Arrow as pandas takes it, with the time zone and the declared order
    that NumPy would drop. Any other is left as it is."""
    library = type(column).__module__.partition(".")[0]
    if library == "pyarrow" and hasattr(column, "to_pandas"):
        return column.to_pandas().array
    if library != "polars" or not hasattr(column, "dtype"):
        return column
    if type(column.dtype).__name__ == "Enum":
        return pd.Categorical(column.to_list(), column.dtype.categories.to_list(), ordered=True)
    if zone := getattr(column.dtype, "time_zone", None):
        return pd.DatetimeIndex(column.to_numpy(), tz="UTC").tz_convert(zone).array
    return column.to_list() if column.dtype.is_nested() else column.to_numpy()


def without_stata_missing(values: pd.Series) -> pd.Series:
    """``read_stata(convert_missing=True)`` leaves objects for ., .a and the rest. They are NaN."""
    if values.dtype != object or not pd.api.types.infer_dtype(values).startswith("mixed"):
        return values
    missing = np.array([type(value).__name__ == "StataMissingValue" for value in values])
    if not missing.any():
        return values
    values = values.mask(missing).infer_objects()
    if values.dtype == float and (values % 1 > 0).any():
        # Stata's usual floats have single precision, which the objects no longer show.
        with np.errstate(over="ignore"):
            single = values.astype(np.float32)
        return single if single.astype(float).equals(values) else values
    return values


def is_unique(values: pd.Series) -> bool:
    """Whether no value repeats. Numbers are quicker to sort than to hash."""
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iuf":
        ordered = np.sort(values.to_numpy())
        return bool((ordered[1:] > ordered[:-1]).all())
    return bool(values.is_unique)


def arrow_places(wanted: pd.Series | pd.Index, known: pd.Series | pd.Index) -> Any:
    """Where each wanted text is among the ``known``, or -1. pyarrow must hold both."""
    import pyarrow
    from pyarrow import compute

    found = compute.index_in(pyarrow.array(wanted.array), value_set=pyarrow.array(known.array))
    return np.asarray(found.fill_null(-1))
