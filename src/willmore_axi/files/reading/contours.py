"""Files that hold many outlines: telling them apart, and choosing one."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from willmore_axi.files.reading import headers
from willmore_axi.files.reading.columns import Layout
from willmore_axi.files.reading.headers import Columns
from willmore_axi.files.reading.numerals import is_number, shown
from willmore_axi.files.reading.outline import JUMP
from willmore_axi.files.reading.rows import check_count
from willmore_axi.files.reading.tools import napari_axes, napari_kinds
from willmore_axi.files.reading.trace import Contours, Label, Trace, joined
from willmore_axi.surface.geometry import Indices, norm

Column = Callable[[int], Sequence[str]]  # the cells of a column, by its position

_NAMES_CONTOUR = re.compile(
    r"(object|contour|outline|roi|cell|shape|curve|path|label|frame|slice|index|id)([ _-]?(id|no|number|index|name))?",
    re.IGNORECASE,
)
_FEWEST_POINTS = 8  # of a stretch of a table that is an outline of its own
_SHOWN = 6


def labelling(layout: Layout, column: Column, columns: Columns | None) -> tuple[list[Sequence[str]], list[int]]:
    """Return the columns that say to which contour a row belongs, and those of x, y and any depth if they are known.

    IMOD's model2point writes no header, and (contour, x, y, slice), perhaps with the object's number in front.
    """
    if layout.names:
        named = [column(place) for place, name in enumerate(layout.names) if _NAMES_CONTOUR.fullmatch(name)]
        labels = [cells for cells in named if _in_runs([cells])]
        meanings = [headers.meaning(name) for name in layout.names]
        if all(meanings.count(name) == 1 for name in "xyz") and "r" not in meanings:
            return labels, list(map(meanings.index, "xyz"))
        if napari_kinds(layout.names) is not None:  # a line has only two rows
            labels = named
        return labels, napari_axes(layout.names)
    if len(layout.numeric) in (4, 5):
        *counters, x, y, depth = layout.numeric
        labels = [column(place) for place in counters]
        counted = _in_runs(labels) and all(isinstance(_label(cell), int) for cells in labels for cell in set(cells))
        if counted and not set(counters) & set(columns or ()):
            return labels, [x, y, depth]
    return [], list(layout.numeric) if len(layout.numeric) == 3 and columns and not layout.numbered() else []


def split_contours(trace: Trace, labels: list[Sequence[str]]) -> dict[Label, Trace]:
    """Return the runs of rows with the same labels, or else the blocks between empty lines, counted from 1."""
    if labels:
        starts = _starts(labels)
    else:
        starts = np.flatnonzero(np.r_[True, np.diff(trace.numbers) > 1])
        if np.diff(starts, append=len(trace)).min() < _FEWEST_POINTS:
            return {1: trace}
    check_count(len(starts))
    varied = [cells for cells in labels if len(set(cells)) > 1] or labels[-1:]
    names = ["/".join(str(_label(cells[start])) for cells in varied) for start in starts]
    for cells in varied:  # one column may be enough, as where each contour has a slice of its own
        if len({cells[start] for start in starts}) == len(starts):
            names = [cells[start] for start in starts]
            break
    keys = list(map(_label, names))
    if not labels or len(set(keys)) < len(keys):
        keys = list(range(1, len(starts) + 1))
    return {key: trace[start:stop] for key, (start, stop) in zip(keys, pairwise([*starts, len(trace)]), strict=True)}


def choose(contours: Contours, wanted: Label | None, are_sides: Callable[[Trace, Trace], bool]) -> Trace:
    """Return the contour that is wanted. If none is, the file must hold one outline, though perhaps in parts."""
    if wanted is not None:
        return _points_of(contours[_key(contours, wanted)])
    if len(contours) == 1:
        return _points_of(*contours.values())
    parts = [part for part in contours.values() if isinstance(part, Trace)]
    if len(parts) == len(contours) and ((len(parts) == 2 and are_sides(*parts)) or _are_stretches(parts)):
        return joined(parts)
    raise ValueError(
        f"it holds {len(contours)} contours: {_listed(contours)}. Choose one, as in "
        f"contour={next(iter(contours))!r}, or get them all from read_profiles (measure --all)."
    )


def _label(cell: str) -> Label:
    """Return a whole number as one, however it is spelt, and anything else as text."""
    try:
        number = float(cell.replace(",", "."))
    except ValueError:
        return cell
    return int(number) if is_number(cell) and number >= 0 and number.is_integer() else shown(cell)


def _points_of(contour: Trace | str) -> Trace:
    """Return a contour's points, or raise the reason why it has none."""
    if isinstance(contour, str):
        raise ValueError(contour)
    return contour


def _key(contours: Contours, wanted: Label) -> Label:
    if wanted in contours:
        return wanted
    keys = list(contours)
    for key in keys:
        if str(key) == str(wanted):
            return key
    if isinstance(wanted, int) and all(isinstance(key, str) for key in keys) and 1 <= wanted <= len(keys):
        return keys[wanted - 1]
    raise ValueError(f"there is no contour {wanted!r}. contour= must be one of {_listed(contours)}.")


def _listed(contours: Contours) -> str:
    keys = [repr(key) for key in contours]
    return ", ".join(keys if len(keys) <= _SHOWN else [*keys[: _SHOWN - 1], "...", keys[-1]])


def _are_stretches(parts: list[Trace]) -> bool:
    """Return whether the parts of a table continue each other, as the labelled regions of one profile do."""
    if parts[0].unit == "point":
        return False
    if max(map(len, parts)) < _FEWEST_POINTS:
        return True
    longest = max(part.lengths.max(initial=0) for part in parts)
    for before, after in pairwise(parts):
        from_start, step = norm(after.points[0] - before.points[[0, -1]])
        first, second = (part.points[-1] - part.points[0] for part in (before, after))
        alike = norm(first - second) < norm(first) / 2
        if step > JUMP * longest and (from_start < step or alike):  # it starts over, here or elsewhere
            return False
    return sum(part.gap < part.lengths.sum() / 10 for part in parts) < 2


def _starts(labels: Sequence[Sequence[str]]) -> Indices:
    """Return the rows at which any of the columns changes, and the first."""
    changes = [[before != after for before, after in pairwise(cells)] for cells in labels]
    return np.flatnonzero(np.r_[True, np.any(changes, axis=0)])


def _in_runs(labels: Sequence[Sequence[str]]) -> bool:
    return 3 * len(_starts(labels)) <= len(labels[0])
