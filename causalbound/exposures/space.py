"""Nearness, from coordinates or from a matrix of distances."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from .._messages import Note
from ..inputs.neighbors.coordinates import Coordinates
from ..numerics.arrays import Floats, Ints, probe, take
from ..runtime.chunks import slices
from ..runtime.threads import thread_map

EARTH_RADIUS_KM = 6371.0088
RELATIVE_TIE = 1e-9


class Space(ABC):
    """Units by position, and the distances between them."""

    order: Ints
    measure: str
    coordinates: Coordinates | None = None
    searched: tuple[int, list[tuple[Floats, Ints]]] | None = None
    """A neighbor search kept for further ``knn`` exposures: its k, and its results by chunk."""
    keep_search = False
    notes: tuple[Note, ...] = ()
    width = 1
    """How many distances are looked through for each unit."""

    @abstractmethod
    def slack(self, distance: Any) -> Any:
        """How far two distances may differ and still be equal up to rounding."""

    @abstractmethod
    def nearest(self, units: Ints | slice, k: int) -> tuple[Floats, Ints]:
        """The distances and positions of the k nearest units, nearest first."""

    @abstractmethod
    def count_within(self, units: Ints, reach: Any) -> Ints:
        """How many units lie within ``reach`` of each."""

    @abstractmethod
    def within(self, units: slice, reach: float) -> tuple[Ints, Ints]:
        """The positions within ``reach``, laid end to end, and how many belong to each unit."""

    @abstractmethod
    def tie_rank(self, units: Ints) -> Ints:
        """The order in which tied units are taken. Units that nothing separates rank alike."""

    def reach(self, r: float) -> float:
        """A user's radius as a distance here, with the points on it inside."""
        return r + self.slack(r)


class Points(Space):
    """Coordinates in a k-d tree. Longitude and latitude go on the unit sphere, where the chord
    orders pairs as the great circle does."""

    coordinates: Coordinates

    def __init__(self, coordinates: Coordinates) -> None:
        from scipy.spatial import cKDTree

        self.coordinates = coordinates
        self.measure, self.notes = coordinates.describe(), coordinates.notes
        self.order = _z_order(coordinates.values)
        points = take(coordinates.values, self.order)
        if coordinates.geographic:
            lon, lat = np.radians(points.T)
            ring = np.cos(lat)
            points = np.column_stack([ring * np.cos(lon), ring * np.sin(lon), np.sin(lat)])
        self._points = points
        self._rounding = 16 * np.finfo(float).eps * max(points.max(), -points.min())
        self._tree = cKDTree(points, balanced_tree=False, compact_nodes=False)

    def slack(self, distance: Any) -> Any:
        return RELATIVE_TIE * distance + self._rounding

    def reach(self, r: float) -> float:
        if self.coordinates.geographic:
            r = 2 * math.sin(min(r / EARTH_RADIUS_KM, math.pi) / 2)
        return super().reach(r)

    def nearest(self, units: Ints | slice, k: int) -> tuple[Floats, Ints]:
        points, limit = self._points[units], math.inf
        if len(points) > 2000:
            # The tree is quicker if told how far to look. The few that need more are asked again.
            last = self._tree.query(points[::101], [k])[0]
            limit = 1.001 * np.quantile(last, 0.97, method="lower")
        distance, found = self._tree.query(points, k, distance_upper_bound=limit)
        if len(short := np.flatnonzero(distance.reshape(-1, k)[:, -1] == np.inf)):
            distance[short], found[short] = self._tree.query(points[short], k)
        return distance.reshape(-1, k), found.reshape(-1, k).astype(np.int32)

    def count_within(self, units: Ints, reach: Any) -> Ints:
        return self._tree.query_ball_point(self._points[units], reach, return_length=True)

    def within(self, units: slice, reach: float) -> tuple[Ints, Ints]:
        tree = type(self._tree)(self._points[units], balanced_tree=False)
        pairs = tree.sparse_distance_matrix(self._tree, reach, output_type="ndarray")
        by_unit = np.argsort(pairs["i"].astype(np.min_scalar_type(tree.n)), kind="stable")
        return pairs["j"].astype(np.int32)[by_unit], np.bincount(pairs["i"], minlength=tree.n)

    def tie_rank(self, units: Ints) -> Ints:
        values = self.coordinates.values[self.order[units]]
        rounding = self._rounding
        if self.coordinates.geographic:
            rounding = math.degrees(rounding)
            at_pole = np.abs(values[:, 1]) == 90
            values[:, 0] = np.where(at_pole, 0, (values[:, 0] - self._seam) % 360)
        rank = np.zeros(len(units), np.int64)
        for number, axis in enumerate(values.T):
            if number > 1:
                rank = _rank(rank, 0)
            rank = rank * len(units) + _rank(axis, rounding)
        return rank

    @cached_property
    def _seam(self) -> float:
        """Longitudes count eastward from the middle of their widest gap, so that a map is
        treated the same wherever the date line crosses it."""
        lon = np.unique((self.coordinates.values[:, 0] + 180) % 360 - 180)
        gaps = np.diff(lon, prepend=lon[-1] - 360)
        widest = int(np.argmax(gaps >= gaps.max() - 1e-9))
        return float(lon[widest] - gaps[widest] / 2)


def _rank(values: Any, rounding: float) -> Ints:
    order = np.argsort(values)
    rank = np.zeros(len(values), np.int64)
    rank[order[1:]] = np.cumsum(np.diff(values[order]) > rounding)
    return rank


def _z_order(values: Floats) -> Ints:
    """An order in which near points tend to be near. It affects speed only."""
    n = len(values)
    if n < 5000:
        return np.arange(n, dtype=np.int32)
    spread: Ints = np.arange(2**16, dtype=np.uint32)
    for shift, mask in ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        spread = (spread | (spread << shift)) & np.uint32(mask)
    # Quantiles, so that a stray point cannot squeeze all the others into one cell.
    lows, highs = np.quantile(values[probe(n, 2000), :2], (0.001, 0.999), axis=0)
    # Sorting keys with the row number packed below them is much faster than argsort.
    packed = np.arange(n, dtype=np.uint64)

    def pack(part: slice) -> None:
        for bit, (low, high) in enumerate(zip(lows, highs, strict=True)):
            cell = (values[part, bit] - low) * (65535 / (high - low) if high > low else 0)
            key = spread.take(np.clip(cell, 0, 65535).astype(np.uint16))
            packed[part] |= key.astype(np.uint64) << np.uint64(32 + bit)

    thread_map(pack, slices(n, 100_000))
    packed.sort()
    return packed.astype(np.uint32).view(np.int32)
