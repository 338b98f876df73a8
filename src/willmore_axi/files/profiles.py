"""Reading a user's outline as a Curve."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from willmore_axi import checks
from willmore_axi.files.profile_notes import Notes, read_notes
from willmore_axi.files.reading.outline import ROUNDING, check_order, cut_half
from willmore_axi.files.reading.poles import GivenEnds, as_loop, wants_pole, with_poles
from willmore_axi.files.reading.smoothing import smoothed
from willmore_axi.files.reading.sources import Format, read_trace
from willmore_axi.files.reading.trace import Trace
from willmore_axi.surface.curve import Curve, stored_curve
from willmore_axi.surface.ends import RIM_CHOICES, End

_LARGEST = 1e100  # squares of coordinates must not overflow
_LAST_LINE = 10**9


def read_profile(
    path: str | os.PathLike[str],
    *,
    ends: GivenEnds | None = None,
    periodic: bool = False,
    keep_order: bool = False,
    axis: float = 0.0,
    side: str | None = None,
    smooth: float = 0.0,
    scale: float | tuple[float, float] = 1.0,
    columns: tuple[int | str, int | str] | None = None,
    lines: tuple[int, int | None] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Curve:
    """Read a half profile, or a whole outline, from a text table, an .xlsx workbook or a .npy array.

    Without a header, two columns are (r, z). In a header x means r and y means z, and units rescale nothing.
    A .csv from `export` brings its own ends and order.

    Parameters
    ----------
    path : path
    ends : pair, optional
        As for `Curve`, in the order of the curve that is returned. An end that is None may miss the axis by
        an edge's length, up to 2% of the radius. With ``Axis()`` or smooth, it may miss by 10%.
    periodic : bool
        True for a torus. The file may hold its cross-section on one side of the axis, or on both.
    keep_order : bool
        Keep the file's order for an open surface. Otherwise the end on the axis comes first, or else the
        curve runs from left to right, or else from top to bottom. The order chooses the normal.
    axis : float
        Where the axis lies in the r column, in the file's units.
    side : {"right", "left"}, optional
        Which half of a whole outline to take. By default it is the right one, and the left must mirror it.
    smooth : float
        The length, in the file's units, over which to average out noise. A few pixels suit a traced image.
    scale : float or pair of float
        The length of one of the file's units, or that for r and for z. A negative one for z turns over an
        image whose y runs downward.
    columns : pair of str or int, optional
        The columns of r and z, by name or by position from 0.
    lines : pair of int, optional
        The first and the last line of the data, counted from 1. The last may be None.
    sheet : str, optional
        The name of the sheet, if several hold numbers.
    decimal : {".", ","}, optional
        The decimal mark, if the numbers leave it open.
    encoding : str, optional
        The encoding of a text file, if the default garbles a name or a minus sign.

    Raises
    ------
    ValueError
        If the file is ambiguous or a number is unreadable. The message names the line, and the option that
        settles it. Also for more than 1,000,000 points or 200 MB.

    Examples
    --------
    >>> with open("can.csv", "w") as file:
    ...     _ = file.write("Height (mm);Radius (mm)\\n0;0\\n0;1,5\\n2;1,5\\n2;0\\n")
    >>> wa.read_profile("can.csv").points.tolist()
    [[0.0, 2.0], [1.5, 2.0], [1.5, 0.0], [0.0, 0.0]]
    """
    checks.instance("path", path, str, os.PathLike)
    form = _checked_format(columns, lines, sheet, decimal, encoding)
    periodic, keep_order = checks.flag("periodic", periodic), checks.flag("keep_order", keep_order)
    pair, factors = _checked_ends(ends, periodic), _checked_scale(scale)
    axis, smooth = checks.number("axis", axis), checks.within("smooth", smooth, 0, _LARGEST)
    side = None if side is None else checks.choice("side", side, ("right", "left"))
    try:
        trace, comments = read_trace(Path(path), form)
        trace, notes = _usable(trace), read_notes(comments)
        if notes and ends is None and not periodic:
            pair = notes.ends
        if not (notes and pair == notes.ends and axis == 0 and side is None):  # an export needs no mending
            trace = _profile(trace.moved(trace.points - (axis, 0)), pair, side, noisy=smooth > 0)
        if smooth:
            trace = smoothed(trace, pair is None, smooth)
        return _curve(trace.moved(trace.points * factors), pair, keep_order, notes)
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}") from None


def _usable(trace: Trace) -> Trace:
    """Return the trace without repeated rows, unless it has too few points or one that is not finite."""
    wild = np.flatnonzero(~(np.abs(trace.points) < _LARGEST).all(axis=1))
    if len(wild):
        raise ValueError(
            f"{trace.where(wild[0])} has {trace.points[wild[0]].tolist()}, which is not finite or is too "
            "large. Correct it, or choose the data with lines=(first, last)."
        )
    return _enough(trace.without_repeats() if len(trace) else trace)


def _enough(trace: Trace) -> Trace:
    if len(trace) < 3:
        raise ValueError(
            f"the profile has too few points: {len(trace)}. It needs at least 4, or 3 for a torus, each in "
            "a row of its own."
        )
    return trace


def _profile(trace: Trace, ends: GivenEnds | None, side: str | None, *, noisy: bool) -> Trace:
    """Return the half profile in a trace. No ends means a torus."""
    if not noisy:
        check_order(trace)
    half = cut_half(trace, side)
    _enough(half.trace)
    return as_loop(half) if ends is None else with_poles(half, ends, noisy=noisy)


def _curve(trace: Trace, ends: GivenEnds | None, keep_order: bool, notes: Notes | None) -> Curve:
    as_written = notes is not None and notes.keep_order
    if ends is not None and not keep_order and not as_written:
        trace = trace[::-1] if _runs_backward(trace) else trace
        ends = (ends[1], ends[0]) if wants_pole(ends[1]) else ends
    try:
        curve = Curve(trace.points, ends, periodic=ends is None)
    except ValueError as error:
        message = re.sub(r"[Pp]oint (\d+)", lambda match: trace.where(int(match[1])), str(error))
        raise ValueError(message) from None
    if as_written and curve.closed and np.array_equal(curve.points[::-1], trace.points):
        return stored_curve(trace.points, curve.ends)
    return curve


def _runs_backward(trace: Trace) -> bool:
    """Return whether the trace runs against the paper's order: outward, or else downward."""
    outward, upward = trace.points[-1] - trace.points[0]
    level = abs(outward) <= ROUNDING * trace.r.max() and (trace.r[0] == 0) == (trace.r[-1] == 0)
    return bool(upward > 0 if level else outward < 0)


def _pair(name: str, value: Any, example: str) -> tuple[Any, Any]:
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise TypeError(f"{name} must be a pair such as {example}, not {value!r}.")
    return value[0], value[1]


def _checked_ends(ends: Any, periodic: bool) -> GivenEnds | None:
    """Return the pair of conditions, or None for a torus."""
    pair = (None, None) if ends is None else _pair("ends", ends, "(Axis(), Navier())")
    if not all(end is None or isinstance(end, End) for end in pair):
        raise TypeError(f"Each of ends must be None, Axis(), {RIM_CHOICES}, not {ends!r}.")
    if periodic and any(pair):
        raise ValueError("A torus has no ends: pass either ends or periodic=True.")
    return None if periodic else pair


def _checked_scale(scale: Any) -> tuple[float, float]:
    r, z = _pair("scale", scale, "(0.1, -0.1)") if isinstance(scale, tuple | list) else (scale, scale)
    r, z = checks.positive("scale", r), checks.number("scale", z)
    if z == 0 or max(r, abs(z)) > _LARGEST:
        raise ValueError(f"scale must be neither zero nor larger than {_LARGEST:g}, not {scale}.")
    return r, z


def _checked_format(columns: Any, lines: Any, sheet: Any, decimal: Any, encoding: Any) -> Format:
    if columns is not None:
        columns = tuple(
            column if isinstance(column, str) else checks.whole("each of columns", column, 0, _LAST_LINE)
            for column in _pair("columns", columns, "('X', 'Y') or (1, 2)")
        )
    first, last = (1, None) if lines is None else _pair("lines", lines, "(3, 120) or (3, None)")
    first = checks.whole("the first of lines", first, 1, _LAST_LINE)
    last = None if last is None else checks.whole("the last of lines", last, first, _LAST_LINE)
    for name, value in (("sheet", sheet), ("encoding", encoding)):
        if value is not None:
            checks.instance(name, value, str)
    decimal = None if decimal is None else checks.choice("decimal", decimal, (".", ","))
    return Format(columns, (first, last), sheet, decimal, encoding)
