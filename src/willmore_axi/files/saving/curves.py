"""All of a file's curves, end to end in one array. Everything else refers to a curve by its number."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from willmore_axi import checks
from willmore_axi.files.saving.archive import Archive, require
from willmore_axi.files.saving.records import ENDS, from_record, record_of
from willmore_axi.surface.curve import Curve, stored_curve
from willmore_axi.surface.ends import Ends
from willmore_axi.surface.geometry import Array
from willmore_axi.surface.validation import checked_ends


class Writer:
    """The curves and the other arrays that are gathered while a result is described."""

    def __init__(self) -> None:
        self.arrays: dict[str, Any] = {}
        self._curves: list[Curve] = []

    def curve(self, curve: Curve) -> int:
        """Add a curve, and return its number."""
        self._curves.append(curve)
        return len(self._curves) - 1

    def curves(self, name: str, curves: Sequence[Curve]) -> None:
        """Add curves, and an array of their numbers."""
        self.arrays[name] = np.array([self.curve(curve) for curve in curves], dtype=np.int64)

    def floats(self, name: str, values: Any) -> None:
        """Add an array."""
        self.arrays[name] = np.asarray(values, dtype=np.float64)

    def archive(self, header: dict[str, Any]) -> Archive:
        """Return all that was gathered, under this header."""
        pairs: dict[str, tuple[int, Ends | None]] = {}  # by repr, which tells an angle of −0.0 from 0.0
        numbers = [pairs.setdefault(repr(curve.ends), (len(pairs), curve.ends))[0] for curve in self._curves]
        ends = [pair and [record_of(end, ENDS) for end in pair] for _, pair in pairs.values()]
        arrays = {
            "points": np.concatenate([curve.points for curve in self._curves]),
            "curve_sizes": np.array([len(curve.points) for curve in self._curves], dtype=np.int64),
            "curve_ends": np.array(numbers, dtype=np.int64),
        }
        return Archive({**header, "ends": ends}, arrays | self.arrays)


class Reader:
    """An archive, with its curves checked."""

    def __init__(self, archive: Archive) -> None:
        self.array = archive.array
        points, sizes = self.array("points", None, 2), self.array("curve_sizes", None, dtype=np.int64)
        require(sizes.min() > 0 and sum(sizes.tolist()) == len(points), "curve_sizes does not match points")
        pairs = [_ends(pair) for pair in archive.header["ends"]]
        numbers = self.array("curve_ends", len(sizes), dtype=np.int64)
        self._curves = [
            checked_curve(part, _item("ends", pairs, number))
            for part, number in zip(np.split(points, np.cumsum(sizes)[:-1]), numbers, strict=True)
        ]

    def curve(self, number: Any) -> Curve:
        """Return the curve of this number."""
        return _item("a curve", self._curves, number)

    def curves(self, name: str) -> tuple[Curve, ...]:
        """Return the curves whose numbers are in an array. They belong to one surface, so they end alike."""
        curves = tuple(map(self.curve, self.array(name, None, dtype=np.int64)))
        require(curves, f"{name} is empty")
        require(all(curve.ends == curves[0].ends for curve in curves), f"the ends differ within {name}")
        return curves


def checked_curve(points: Array, ends: Ends | None) -> Curve:
    """Return the curve on these finite points, as they are.

    Curve's own checks will not do: they round and reorder, and a solver may leave points closer than a user may.
    """
    checks.whole("a curve's number of points", len(points), 4 if ends else 3, checks.MOST_POINTS)
    r = points[:, 0]
    require(r.min() >= 0 and (r[1:-1] if ends else r).min() > 0, "a point is on or across the axis")
    require(1e-100 < np.abs(points).max() < 1e100, "a curve's size is out of range")
    repeats = (points == np.roll(points, 1, axis=0)).all(axis=1)
    require(not repeats[1 if ends else 0 :].any(), "a point is repeated")
    return stored_curve(points, ends and checked_ends(ends, points))


def _ends(pair: Any) -> Ends | None:
    if pair is None:
        return None
    first, last = (from_record(end, ENDS) for end in pair)
    return first, last


def _item(name: str, items: Sequence[Any], number: Any) -> Any:
    return items[checks.whole(f"the number of {name}", number, 0, len(items) - 1)]
