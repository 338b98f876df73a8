"""ImageJ's regions of interest: a .roi file, or a zipped set of them."""

import logging
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from willmore_axi.checks import MOST_POINTS
from willmore_axi.files.reading.drawn import centripetal_spline, java_paths, unit_circle
from willmore_axi.files.reading.rows import check_count, check_size, damage_reported, too_many_points
from willmore_axi.files.reading.trace import Contours, Trace
from willmore_axi.surface.geometry import Array

_SPLINE_FIT = 1  # a bit of a region's options
_CLOSED = ("POLYGON", "FREEHAND", "TRACED", "RECT", "OVAL")
_OPEN = ("POLYLINE", "FREELINE", "POINT")


def roi_set(data: bytes) -> Contours:
    """Return the outlines in a zip archive by the names of their files. A workbook has none."""
    with damage_reported("an .xlsx workbook or a set of ImageJ regions"), zipfile.ZipFile(BytesIO(data)) as archive:
        members = [each for each in archive.infolist() if _is_region(each.filename)]
    check_count(len(members))
    check_size(sum(member.file_size for member in members), "the unpacked set of regions")
    with damage_reported("a set of ImageJ regions"), zipfile.ZipFile(BytesIO(data)) as archive:
        files = [(member.filename[: -len(".roi")], archive.read(member)) for member in members]
    contours: Contours = {}
    total = 0
    for name, content in files:
        for key, contour in roi_outlines(content, name).items():
            contours[f"{key} ({len(contours) + 1})" if key in contours else key] = contour
            total += len(contour) if isinstance(contour, Trace) else 0
        check_count(len(contours))
        if total > MOST_POINTS:
            raise too_many_points()
    return contours


def roi_outlines(data: bytes, name: str) -> Contours:
    """Return the outlines of one region, or the reason why it has none. A composite region may have several."""
    import roifile

    try:
        with damage_reported("an ImageJ region"), _without_log():
            roi = roifile.ImagejRoi.frombytes(data)
            paths = _paths(roi)
    except ValueError as error:
        return {name: str(error)}
    if not paths:
        kind = roi.subtype if roi.subtype.name in ("TEXT", "IMAGE") else roi.roitype
        return {name: f"it is an ImageJ region of the kind {kind.name.lower()!r}, which is no outline."}
    check_count(len(paths))
    if sum(map(len, paths)) > MOST_POINTS:
        raise too_many_points()
    traces = [Trace(path, np.arange(1, len(path) + 1), "point") for path in paths]
    if roi.roitype.name in _CLOSED:
        traces = [trace[np.r_[: len(trace), 0]] for trace in traces]
    return {f"{name}/{number}" if len(traces) > 1 else name: trace for number, trace in enumerate(traces, 1)}


def _is_region(name: str) -> bool:
    path = PurePosixPath(name)
    return path.suffix.lower() == ".roi" and not path.name.startswith("._")  # macOS adds those to an archive


def _paths(roi: Any) -> list[Array]:
    if roi.roitype.name not in _CLOSED + _OPEN or roi.subtype.name in ("TEXT", "IMAGE"):
        return []
    if roi.composite:
        return java_paths(np.array(roi.multi_coordinates, dtype=float))
    if roi.roitype.name not in ("OVAL", "RECT"):
        paths = [np.array(path, dtype=float) for path in roi.coordinates(multi=True) if len(path)]
        if roi.options & _SPLINE_FIT and roi.roitype.name != "POINT":  # only the control points are saved
            return [centripetal_spline(path, roi.roitype.name in _CLOSED) for path in paths]
        return paths
    box = (roi.left, roi.top, roi.right - roi.left, roi.bottom - roi.top)
    corner, sides = np.reshape((roi.xd, roi.yd, roi.widthd, roi.heightd) if roi.subpixelrect else box, (2, 2))
    circle = unit_circle()
    if roi.roitype.name == "OVAL":
        return [corner + sides * (1 + circle) / 2]
    rounding = np.minimum(roi.rounded_rect_arc_size, sides)  # a rectangle is an oval's quarters, moved apart
    return [corner + (sides + np.sign(circle) * (sides - rounding) + circle * rounding) / 2]


@contextmanager
def _without_log() -> Iterator[None]:
    """Keep roifile's remarks on names and overlays, which go unread, off the user's screen."""
    logger = logging.getLogger("roifile")
    disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = disabled
