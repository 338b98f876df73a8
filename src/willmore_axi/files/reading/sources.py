"""Reading two columns of numbers from a file of any of the supported kinds."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from willmore_axi.checks import MOST_POINTS
from willmore_axi.files.reading.columns import Layout, choose_columns, counts_rows
from willmore_axi.files.reading.decoding import decode
from willmore_axi.files.reading.headers import Columns
from willmore_axi.files.reading.rois import roi_outlines, roi_set
from willmore_axi.files.reading.rows import Span, check_size, damage_reported, too_many_points
from willmore_axi.files.reading.tables import read_table
from willmore_axi.files.reading.text import text_rows
from willmore_axi.files.reading.tools import has_outlines_in_rows, outlines_in_rows
from willmore_axi.files.reading.trace import Contours, Trace
from willmore_axi.files.reading.workbooks import workbook_rows

_NPY, _ZIP, _XLS, _ROI = b"\x93NUMPY", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"Iout\0"
_CHUNK = 1 << 20


class Format(NamedTuple):
    """The options that say where the numbers are and how they are spelt."""

    columns: Columns | None
    lines: Span
    sheet: str | None
    decimal: str | None
    encoding: str | None

    def refuse_for(self, kind: str) -> None:
        """Refuse any of these options, for a kind of file that has no table."""
        if self != Format(None, (1, None), None, None, None):
            raise ValueError(f"columns=, lines=, sheet=, decimal= and encoding= do not apply to {kind}.")


def read_contours(path: Path, form: Format) -> tuple[Contours, list[str]]:
    """Return the contours in a file and its comments. The content, not the suffix, tells its kind."""
    data = _content(path)
    if data.startswith(_XLS):
        raise ValueError("this is an old .xls workbook or an encrypted one. Save it as plain .xlsx or .csv.")
    if data.startswith(_ZIP) and path.suffix.lower() == ".npz":
        raise ValueError("this is an .npz archive. Open a saved result with load, or save one array as .npy.")
    regions = roi_set(data) if data.startswith(_ZIP) else roi_outlines(data, path.stem) if data.startswith(_ROI) else {}
    if regions:
        form.refuse_for("ImageJ's regions")
        return regions, []
    if data.startswith(_ZIP):
        rows = workbook_rows(data, form.sheet, form.lines)
    elif form.sheet is not None:
        raise ValueError("sheet= applies only to an .xlsx workbook, and this is not one.")
    elif data.startswith(_NPY):
        return {1: _array_trace(path, form)}, []
    else:
        rows = text_rows(decode(data, form.encoding), form.lines, form.decimal)
    if form.columns is None and has_outlines_in_rows(rows):
        return outlines_in_rows(rows), []
    return read_table(rows, form.columns, form.decimal), [text for _, text in rows.comments]


def _content(path: Path) -> bytes:
    """Read in chunks, for a pipe has no size, and one read of the most that is allowed would reserve as much."""
    check_size(path.stat().st_size)
    chunks, size = [], 0
    with open(path, "rb") as stream:
        while chunk := stream.read(_CHUNK):
            chunks.append(chunk)
            check_size(size := size + len(chunk))
    return b"".join(chunks)


def _array_trace(path: Path, form: Format) -> Trace:
    with damage_reported("a .npy array of numbers, without objects"):
        array = np.load(path, mmap_mode="r", allow_pickle=False)  # mapped, so a false shape takes no memory
    if array.ndim == 3 and array.shape[1] == 1:
        array = array[:, 0]  # as OpenCV gives a contour
    names = list(array.dtype.names or ())
    if array.ndim == 2 and len(array) == 2 and not names:
        array = array.T  # two points make no profile, so these are r and z
    if array.ndim != (1 if names else 2) or (not names and not 2 <= array.shape[1] <= 1000):
        raise ValueError(f"the array must have a row for each point, as in (n, 2), not shape {array.shape}.")
    first, last = form.lines
    array = array[first - 1 : last]
    if len(array) > MOST_POINTS:
        raise too_many_points()
    table = [array[name] for name in names] if names else list(array.T)
    layout = Layout(names, range(len(table)), lambda: counts_rows(table[0]), "the array")
    pair = [table[column] for column in choose_columns(layout, form.columns)]
    if any(column.dtype.kind not in "fiu" or column.ndim != 1 for column in pair):
        raise ValueError(f"the array must hold real numbers, not {array.dtype}.")
    return Trace(np.array(pair, dtype=float).T, np.arange(first, first + len(array)), "row")
