"""Finding and reading the units' locations."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._messages import FALSE, TRUE, Note, Refusal, show
from ...numerics.arrays import Floats, probe
from ..calls import as_typed
from ..tables.table import Column, Table
from ..tables.values import numbers, parse_numbers
from ..treatment import KEEP_ROWS

_LONGITUDE = frozenset({"lon", "long", "lng", "longitude"})
_LATITUDE = frozenset({"lat", "latitude"})
# Run together with other words, as in DHS and census files. A search tries these last.
_AFFIX = r"(?:gps|geo|intpt|dec|decimal|dd|deg|num|wgs|hh|site|cent|centroid|coord|point|pt|s)?"
_RUN_TOGETHER = {
    "lon": re.compile(rf".*longitud.*|{_AFFIX}(?:lon|long|lng){_AFFIX}"),
    "lat": re.compile(rf".*latitud.*|{_AFFIX}lat{_AFFIX}"),
}
_PLANAR = (({"x"}, {"y"}), ({"easting", "eastings"}, {"northing", "northings"}))
_LOCATE = f"Every unit needs a location. {KEEP_ROWS}"


@dataclass(frozen=True)
class Coordinates:
    """The units' locations by row, and whether they are on the globe or on a plane."""

    values: Floats
    """Units by axes; longitude, then latitude, if geographic."""
    names: tuple[str, ...]
    geographic: bool
    unit: str = ""
    notes: tuple[Note, ...] = ()

    def describe(self) -> str:
        """How distance is measured, in words for a summary."""
        kind = "great-circle" if self.geographic else "straight-line"
        unit = f", in {self.unit}" if self.unit else ""
        return f"{kind} distance on {', '.join(self.names)}{unit}"


def read_coordinates(
    table: Table, coords: Sequence[Hashable] | None, degrees: bool | None = None
) -> Coordinates:
    """Read the locations from columns or a geometry, and decide whether they are degrees."""
    names = coordinate_names(table, coords)
    if len(names) == 1 and table.column(names[0]).values.dtype.name == "geometry":
        return _from_geometry(table, names[0], degrees)
    axes = [_axis(name, loosely=True)[0] for name in names]
    geographic = "lon" in axes and "lat" in axes if degrees is None else degrees
    if geographic:
        if len(names) != 2:
            raise Refusal(
                f"{_coords(names)} mixes longitude and latitude with other columns. Pass those two "
                f"alone, or project them to the units of the others and pass degrees={FALSE}."
            )
        if axes[0] == "lat" or axes[1] == "lon":
            names = names[::-1]
    columns = [table.fixed(name, "coordinate") for name in names]
    values = np.column_stack([numbers(column, missing=_LOCATE) for column in columns])
    notes = [note for column in columns for note in column.notes]
    notes += _origin_notes(values, geographic)
    if geographic:
        _check_degrees(values, columns)
    elif degrees is None and len(names) == 2 and (any(axes) or _like_degrees(values)):
        text = (
            f"{show(names)} may be longitude and latitude, but were taken as points on a plane. "
            f"Pass degrees={TRUE} (longitude first) for great-circle distances in km, or "
            f"degrees={FALSE} to confirm."
        )
        notes.append(Note(text, "degrees"))
    unit = "km" if geographic else ""
    return Coordinates(values, tuple(map(str, names)), geographic, unit, tuple(notes))


def coordinates_if_any(table: Table) -> Coordinates | None:
    """The data's coordinates, if it has usable ones. They are for a picture, so none is fine."""
    try:
        return read_coordinates(table, None)
    except ValueError:
        return None


def coordinate_names(table: Table, coords: Sequence[Hashable] | None) -> list[Hashable]:
    """The columns that locate the units: those given, else the one set that the data has."""
    return list(coords) if coords is not None else _find(table)


def _origin_notes(values: Floats, geographic: bool) -> list[Note]:
    if values.shape[1] != 2:
        return []
    heap = int((values[values[:, 0] == 0, 1] == 0).sum())
    if heap < (2 if geographic else 3):
        return []
    if not geographic:
        # On a grid, other points are shared just as often.
        others = np.unique(values[values.any(axis=1)] @ (1, 1j), return_counts=True)[1]
        if heap <= 2 * others.max(initial=heap * (len(others) == 0)):
            return []
    text = (
        f"{heap:,} units are at exactly (0, 0), which is how a failed GPS fix is often recorded. "
        "They count as one another's nearest neighbors. Give them their real locations."
    )
    return [Note(text, "origin")]


def _like_degrees(values: Floats) -> bool:
    """A small patch, far from the origin, of fractions that could all be degrees."""
    sample = values[probe(len(values), 500)]
    reach = np.abs(sample).max(axis=0)
    in_range = reach.max() <= 180 and reach.min() <= 90
    patch = reach.max() > 4 * np.ptp(sample, axis=0).max()
    return bool(in_range and patch and (sample % 0.5).any())


def _axis(name: Hashable, *, loosely: bool = False) -> tuple[str | None, tuple[str, ...]]:
    """Whether a name says longitude or latitude, and its other words (``gps_lat``: ``gps``)."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{2})", " ", str(name))
    words = re.findall(r"[^\W\d_]+|\d+", spaced.casefold())
    for axis, spellings in (("lon", _LONGITUDE), ("lat", _LATITUDE)):
        if spellings.intersection(words):
            return axis, tuple(word for word in words if word not in spellings)
    for axis, pattern in _RUN_TOGETHER.items() if loosely else ():
        if any(map(pattern.fullmatch, words)):
            return axis, tuple(word for word in words if not pattern.fullmatch(word))
    return None, ()


def _degree_pairs(names: list[Hashable], *, loosely: bool) -> list[list[Hashable]]:
    axes = {name: _axis(name, loosely=loosely) for name in names}
    lons, lats = ([name for name in names if axes[name][0] == axis] for axis in ("lon", "lat"))
    return [[lon, lat] for lon in lons for lat in lats if axes[lon][1] == axes[lat][1]]


def _find(table: Table) -> list[Hashable]:
    free = [name for name in table.frame.columns if name not in table.formula_columns]
    sets = _degree_pairs(free, loosely=False)
    for spellings in _PLANAR:
        xs, ys = ([name for name in free if str(name).strip().casefold() in s] for s in spellings)
        sets += [[x, y] for x in xs for y in ys]
    geometry = [name for name, dtype in table.frame.dtypes.items() if dtype.name == "geometry"]
    active = getattr(table.frame, "active_geometry_name", None)
    for name in [active] if isinstance(active, str) and active in geometry else geometry:
        sets = [[name], *(pair for pair in sets if not _made_from(table, name, pair))]
    sets = sets or _degree_pairs(free, loosely=True)
    if len(sets) == 1:
        return sets[0]
    if sets:
        choices = " or ".join(map(_coords, sets[:4]))
        raise Refusal(f"data has more than one set of coordinates. Say which to use: {choices}.")
    example = as_typed('coords=["east", "north"]')
    raise Refusal(
        "Found no coordinates in data: no geometry, lon/lat, x/y or easting/northing outside the "
        f"formula. Name the columns, as in {example}, or pass distances=."
    )


def _coords(names: list[Hashable]) -> str:
    return as_typed(f"coords={show(names)}")


def _made_from(table: Table, geometry: Hashable, pair: list[Hashable]) -> bool:
    """Whether the geometry is just these two columns, as after ``points_from_xy``."""
    if len(pair) != 2:
        return False
    shapes = table.column(geometry).values.array
    if not (shapes.geom_type == "Point").all():
        return False
    values = np.column_stack([parse_numbers(table.column(name).values)[0] for name in pair])
    return bool(np.allclose(values, np.column_stack([shapes.x, shapes.y]), rtol=1e-7, atol=0))


def _from_geometry(table: Table, name: Hashable, degrees: bool | None) -> Coordinates:
    import shapely

    column = table.column(name, "geometry")
    shapes: Any = column.values.array
    column.require(~(shapes.isna() | shapes.is_empty), "is missing or empty", _LOCATE, values=False)
    crs = shapes.crs
    geographic = bool(degrees) if crs is None else crs.is_geographic
    if degrees not in (None, geographic):
        raise Refusal(
            f"degrees={TRUE if degrees else FALSE} contradicts the geometry's CRS, {crs.name}. "
            "Leave degrees out, or correct the CRS."
        )
    if geographic and crs is not None and crs.axis_info[0].unit_name != "degree":
        shapes = shapes.to_crs(4326)
    if geographic:
        narrow = shapes.bounds[:, 2] - shapes.bounds[:, 0] <= 180
        remedy = "Project the data with to_crs(), so that it has a centroid."
        column.require(narrow, "crosses the date line", remedy, values=False)
    values = shapely.get_coordinates(shapely.centroid(np.asarray(shapes)))
    column.require(np.isfinite(values).all(axis=1), "is not finite", _LOCATE, values=False)
    if geographic:
        _check_degrees(values, [column, column])
    notes = _origin_notes(values, geographic)
    if crs is None and degrees is None:
        text = (
            "The geometry has no CRS, so distances are straight lines in its own units. If it "
            "holds longitude and latitude, call set_crs(4326) first."
        )
        notes.append(Note(text, "crs"))
    elif crs is not None and crs.to_epsg() == 3857:
        text = (
            "The geometry's CRS is Web Mercator, which stretches distances away from the "
            "equator. Call to_crs(4326) first to get true distances in km."
        )
        notes.append(Note(text, "crs"))
    if geographic:
        return Coordinates(values, ("longitude", "latitude"), True, "km", tuple(notes))
    unit = "" if crs is None else f"the CRS's unit ({crs.axis_info[0].unit_name})"
    return Coordinates(values, ("easting", "northing"), False, unit, tuple(notes))


def _check_degrees(values: Floats, columns: list[Column]) -> None:
    remedy = (
        "Check that longitude and latitude are not swapped, and are in decimal degrees. "
        f"For projected coordinates pass degrees={FALSE}."
    )
    columns[1].require(np.abs(values[:, 1]) <= 90, "has a latitude past 90", remedy)
    columns[0].require(np.abs(values[:, 0]) <= 360, "has a longitude past 360", remedy)
