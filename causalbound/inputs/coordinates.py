"""Finding and reading the units' locations."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._messages import Note, show
from .experiment import KEEP_ROWS
from .table import Column, Table
from .values import numbers, parse_numbers

_LONGITUDE = frozenset({"lon", "long", "lng", "longitude"})
_LATITUDE = frozenset({"lat", "latitude"})
_PLANAR = (({"x"}, {"y"}), ({"easting", "eastings"}, {"northing", "northings"}))
_LOCATE = f"Every unit needs a location. {KEEP_ROWS}"


@dataclass(frozen=True)
class Coordinates:
    values: Floats
    """Units by axes; longitude, then latitude, if geographic."""
    names: tuple[str, ...]
    geographic: bool
    unit: str = ""

    def describe(self) -> str:
        kind = "great-circle" if self.geographic else "straight-line"
        return f"{kind} distance on {', '.join(self.names)}" + (
            f", in {self.unit}" if self.unit else ""
        )


def read_coordinates(table: Table, coords: Sequence[Hashable] | None) -> Coordinates:
    names = list(coords) if coords is not None else _find(table)
    if len(names) == 1 and _is_geometry(table.column(names[0]).values):
        return _from_geometry(table, names[0])
    axes = [_axis(name)[0] for name in names]
    geographic = "lon" in axes and "lat" in axes
    if geographic:
        if len(names) != 2:
            raise ValueError(
                f"coords={show(names)} mixes longitude and latitude with other columns. Pass those "
                "two alone, or project them to the units of the others."
            )
        names = [names[axes.index("lon")], names[axes.index("lat")]]
    columns = [table.fixed(name, "coordinate") for name in names]
    values = np.column_stack([numbers(column, missing=_LOCATE) for column in columns])
    if geographic:
        _check_degrees(values, columns)
    return Coordinates(values, tuple(map(str, names)), geographic, "km" if geographic else "")


def coordinates_if_any(table: Table) -> Coordinates | None:
    """For a picture only, so nothing about them is an error or a note."""
    notes = list(table.notes)
    try:
        return read_coordinates(table, None)
    except ValueError:
        return None
    finally:
        table.notes = notes


def _axis(name: Hashable) -> tuple[str | None, tuple[str, ...]]:
    """Whether a name says longitude or latitude, and its other words (``gps_lat``: ``gps``)."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{2})", " ", str(name))
    words = re.findall(r"[^\W\d_]+|\d+", spaced.casefold())
    for axis, spellings in (("lon", _LONGITUDE), ("lat", _LATITUDE)):
        if spellings.intersection(words):
            return axis, tuple(word for word in words if word not in spellings)
    return None, ()


def _find(table: Table) -> list[Hashable]:
    free = [name for name in table.frame.columns if name not in table.formula_columns]
    axes = {name: _axis(name) for name in free}
    lons, lats = ([name for name in free if axes[name][0] == axis] for axis in ("lon", "lat"))
    sets = [[lon, lat] for lon in lons for lat in lats if axes[lon][1] == axes[lat][1]]
    for spellings in _PLANAR:
        xs, ys = ([name for name in free if str(name).strip().casefold() in s] for s in spellings)
        sets += [[x, y] for x in xs for y in ys]
    geometry = [name for name, dtype in table.frame.dtypes.items() if dtype.name == "geometry"]
    active = getattr(table.frame, "active_geometry_name", None)
    for name in [active] if isinstance(active, str) and active in geometry else geometry:
        sets = [[name], *(pair for pair in sets if not _made_from(table, name, pair))]
    if len(sets) == 1:
        return sets[0]
    if sets:
        raise ValueError(
            "data has more than one set of coordinates. Say which to use: "
            + " or ".join(f"coords={show(names)}" for names in sets[:4])
            + "."
        )
    raise ValueError(
        "Found no coordinates in data: no geometry, lon/lat, x/y or easting/northing outside the "
        'formula. Name the columns, as in coords=["east", "north"], or pass distances=.'
    )


def _is_geometry(values: pd.Series) -> bool:
    return values.dtype.name == "geometry"


def _made_from(table: Table, geometry: Hashable, pair: list[Hashable]) -> bool:
    """Whether the geometry is just these two columns, as after ``points_from_xy``."""
    if len(pair) != 2:
        return False
    shapes = table.column(geometry).values.array
    if not (shapes.geom_type == "Point").all():
        return False
    values = np.column_stack([parse_numbers(table.column(name).values)[0] for name in pair])
    return bool(np.allclose(values, np.column_stack([shapes.x, shapes.y]), rtol=1e-7, atol=0))


def _from_geometry(table: Table, name: Hashable) -> Coordinates:
    import shapely

    column = table.column(name, "geometry")
    shapes: Any = column.values.array
    column.require(~(shapes.isna() | shapes.is_empty), "is missing or empty", _LOCATE, values=False)
    crs = shapes.crs
    geographic = crs is not None and crs.is_geographic
    if geographic and crs.axis_info[0].unit_name != "degree":
        shapes = shapes.to_crs(4326)
    if geographic:
        column.require(
            shapes.bounds[:, 2] - shapes.bounds[:, 0] <= 180,
            "crosses the date line",
            "Project the data with to_crs(), so that it has a centroid.",
            values=False,
        )
    values = shapely.get_coordinates(shapely.centroid(np.asarray(shapes)))
    column.require(np.isfinite(values).all(axis=1), "is not finite", _LOCATE, values=False)
    if geographic:
        _check_degrees(values, [column, column])
        return Coordinates(values, ("longitude", "latitude"), True, "km")
    if crs is None:
        table.notes.append(
            Note(
                "The geometry has no CRS, so distances are straight lines in its own units. If it "
                "holds longitude and latitude, call set_crs(4326) first."
            )
        )
    elif crs.to_epsg() == 3857:
        table.notes.append(
            Note(
                "The geometry's CRS is Web Mercator, which stretches distances away from the "
                "equator. Call to_crs(4326) first to get true distances in km."
            )
        )
    unit = "" if crs is None else f"the CRS's unit ({crs.axis_info[0].unit_name})"
    return Coordinates(values, ("easting", "northing"), False, unit)


def _check_degrees(values: Floats, columns: list[Column]) -> None:
    remedy = (
        "Check that longitude and latitude are not swapped, and are in decimal degrees. "
        "Projected coordinates should be called x and y."
    )
    columns[1].require(np.abs(values[:, 1]) <= 90, "has a latitude past 90", remedy)
    columns[0].require(np.abs(values[:, 0]) <= 360, "has a longitude past 360", remedy)
