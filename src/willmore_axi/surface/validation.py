"""What makes an array of points, with its ends, a valid profile."""

from collections.abc import Callable
from typing import Any

import numpy as np

from willmore_axi.checks import MOST_POINTS
from willmore_axi.surface import geometry
from willmore_axi.surface.ends import RIM_CHOICES, Axis, End, Ends
from willmore_axi.surface.geometry import Array

_AXIS_ROUNDING = 1e-12  # of the surface's extent
_REPEAT_ROUNDING = 1e-14


class PointError(ValueError):
    """An error at certain points. A file reader can restate it with the line numbers of those points."""

    def __init__(self, template: str, *indices: int) -> None:
        super().__init__(template, *indices)

    def told(self, name: Callable[[int], str]) -> str:
        """Return the message, with each point called by its name."""
        template, *indices = self.args
        return str(template.format(*map(name, indices)))

    def __str__(self) -> str:
        message = self.told("point {}".format)
        return message[0].upper() + message[1:]


def checked_points(given: Any, periodic: bool) -> Array:
    """Return a copy of the points as floats, with the poles exactly on the axis."""
    points, precision = _as_table(given)
    if not np.isfinite(points).all():
        index = int(np.argmin(np.isfinite(points).all(axis=1)))
        raise PointError(f"{{}} is {_show(points[index])}: every coordinate must be finite.", index)
    size = geometry.extent(np.column_stack([np.abs(points[:, 0]), points[:, 1]]))
    if size and not 1e-50 < size < 1e50:
        raise ValueError(f"The curve's extent is {size:g}. Choose units that put it between 1e-50 and 1e50.")
    rounding = max(_AXIS_ROUNDING, 4 * precision) * size
    if periodic and geometry.norm(points[-1] - points[0]) <= rounding:
        points = points[:-1]
    _check_count(len(points), 3 if periodic else 4, MOST_POINTS)
    _check_distinct(points, periodic, _REPEAT_ROUNDING * size)

    r = points[:, 0]
    r[np.abs(r) <= rounding] = 0
    if r.min() < 0:
        index = int(np.argmax(r < 0))
        raise PointError(
            f"{{}} is across the axis, at r = {r[index]:g}. Points are (r, z) with r >= 0: "
            "give the half of the outline on one side of the axis.",
            index,
        )
    touching = np.flatnonzero(r == 0) if periodic else np.flatnonzero(r[1:-1] == 0) + 1
    if len(touching):
        raise PointError(
            "{} is on the axis. Only the two ends of a curve may have r = 0, and no point of a periodic one.",
            touching[0],
        )
    return points


def checked_ends(given: Any, points: Array) -> Ends:
    """Return the pair of boundary conditions, with Axis() for None."""
    pair = (None, None) if given is None else given
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise TypeError(f"ends must be a pair such as (Axis(), Navier()), not {given!r}.")
    return _checked_end(pair[0], points, 0), _checked_end(pair[1], points, len(points) - 1)


def _checked_end(end: Any, points: Array, index: int) -> End:
    end = Axis() if end is None else end
    if not isinstance(end, End):
        raise TypeError(f"Each of ends must be None, Axis(), {RIM_CHOICES}, not {end!r}.")
    r, which = points[index, 0], "last" if index else "first"
    if isinstance(end, Axis) and r > 0:
        raise PointError(
            f"The {which} end ({{}}) is off the axis, at r = {r:g}, so it needs a boundary "
            f"condition in ends: {RIM_CHOICES}. For a torus, pass periodic=True.",
            index,
        )
    if not isinstance(end, Axis) and r == 0:
        raise PointError(f"The {which} end ({{}}) is on the axis, so it must be Axis(), not {end}.", index)
    return end


def _as_table(given: Any) -> tuple[Array, float]:
    """Return an (n, 2) array of floats, and the precision of the numbers as they came."""
    wanted = "points must be an array of real (r, z) pairs, with shape (n, 2)"
    if isinstance(given, list | tuple):
        _check_count(len(given), 0, MOST_POINTS + 1)
    if np.ma.is_masked(given):
        raise ValueError(f"{wanted}, but some of its values are masked.")
    try:
        table = np.asarray(given)
        if table.dtype.kind == "O" and table.ndim == 2:
            table = table.astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{wanted}, but its rows differ in length or do not hold numbers.") from error
    if table.dtype.kind not in "fiu":
        raise TypeError(f"{wanted}, not {type(given).__name__} of {table.dtype}.")
    if table.ndim != 2 or table.shape[1] != 2:
        hint = " Transpose it." if table.ndim == 2 and table.shape[0] == 2 else ""
        raise ValueError(f"{wanted}, not shape {table.shape}.{hint}")
    _check_count(len(table), 3, MOST_POINTS + 1)  # a periodic curve may repeat its first point
    precision = float(np.finfo(table.dtype).eps) if table.dtype.kind == "f" else 0.0
    return np.array(table, dtype=float, order="C"), precision


def _check_count(count: int, fewest: int, most: int) -> None:
    if count < fewest:
        raise ValueError(f"Too few points: {count}. A curve needs at least 4, or 3 if it is periodic.")
    if count > most:
        raise ValueError(f"Too many points: {count:,}. A curve can have at most {MOST_POINTS:,}.")


def _check_distinct(points: Array, periodic: bool, rounding: float) -> None:
    """Refuse an edge of no length, and one that runs straight back along the one before."""
    for gap, remedy in ((1, "Remove one of them."), (2, "The curve folds back on itself there.")):
        distance = geometry.norm(np.roll(points, -gap, axis=0) - points)
        same = np.flatnonzero((distance if periodic else distance[:-gap]) <= rounding)
        if len(same):
            index = (same[0] + gap) % len(points)
            raise PointError(f"{{}} repeats {{}}, {_show(points[index])}. {remedy}", index, same[0])


def _show(point: Array) -> str:
    return f"({point[0]:g}, {point[1]:g})"
