"""The tables of Cellpose and of napari, in which a row is not simply a point of the outline."""

import re
from collections.abc import Sequence

import numpy as np

from willmore_axi.checks import MOST_POINTS
from willmore_axi.files.reading.drawn import ellipse_in
from willmore_axi.files.reading.rows import Rows, check_count, too_many_points
from willmore_axi.files.reading.trace import Contours, Trace
from willmore_axi.surface.geometry import cross

_FEWEST_POINTS = 8  # in the longest row; fewer could be the columns of an ordinary table
_THINNEST = 0.02  # a loop's area over the square of its size. A row of one coordinate makes a loop with next to none.
_NAPARI_AXIS = re.compile(r"axis[-_ ](\d{1,2})", re.IGNORECASE)
_NAPARI_KIND = re.compile(r"shape[-_ ]type", re.IGNORECASE)


def outlines_in_rows(rows: Rows) -> Contours:
    """Return the loops in a table with x, y, x, y... of one object to a row, as Cellpose writes.

    The keys are the row numbers, which are Cellpose's labels: it leaves a row empty for a label with no outline.
    """
    contours: Contours = {}
    total = 0
    for index, number in enumerate(rows.numbers):
        try:
            points = np.array([float(cell) for cell in rows.cells(index) if cell]).reshape(-1, 2)
        except ValueError:
            if contours:
                raise ValueError(f"{rows.where(index)} is not a list x, y, x, y... as the rows above are.") from None
            continue  # a title
        trace = Trace(points, np.arange(1, len(points) + 1), "point")
        contours[number] = trace.closed() if len(trace) > 2 else f"{rows.where(index)} has too few points."
        check_count(len(contours))
        if (total := total + len(trace)) > MOST_POINTS:
            raise too_many_points()
    return contours


def has_outlines_in_rows(rows: Rows) -> bool:
    """Return whether the longest of the first rows is a list of numbers that goes round a loop in short steps."""
    cells = max((rows.cells(index) for index in range(min(len(rows.numbers), _FEWEST_POINTS))), key=len, default=[])
    try:
        points = np.array([float(cell) for cell in cells if cell]).reshape(-1, 2)
    except ValueError:
        return False
    if len(points) < _FEWEST_POINTS or not np.abs(points).max() < 1e100:
        return False
    loop = Trace(points - points[0], np.arange(len(points)), "point").closed()
    area = abs(cross(loop.points[:-1], loop.points[1:]).sum()) / 2
    return bool(loop.lengths.max() <= loop.size and area > _THINNEST * loop.size**2)


def napari_axes(names: Sequence[str]) -> list[int]:
    """Return the columns of x, y and any depth in a table of napari's, which numbers an array's axes: x is the last."""
    axes = sorted(
        (int(found[1]), column) for column, name in enumerate(names) if (found := _NAPARI_AXIS.fullmatch(name))
    )
    return [column for _, column in axes[::-1][:3]] if len(axes) >= 2 else []


def napari_kinds(names: Sequence[str]) -> int | None:
    """Return the column that gives the kind of each shape, if the table is one of napari's shapes."""
    return next((column for column, name in enumerate(names) if _NAPARI_KIND.fullmatch(name)), None)


def napari_shape(trace: Trace, kind: str) -> Trace | str:
    """Return the outline of one of napari's shapes, or the reason why it has none."""
    if kind == "line":
        return "it is a napari shape of the kind 'line', which is no outline."
    if kind == "ellipse":
        if len(trace) != 4:
            return f"a napari ellipse is the 4 corners of its box, and this has {len(trace)} points."
        points = ellipse_in(trace.points)
        return Trace(points, trace.numbers[:1].repeat(len(points)), trace.unit).closed()
    return trace.closed() if kind in ("polygon", "rectangle") else trace
