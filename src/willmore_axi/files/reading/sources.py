"""Reading two columns of numbers from a file of any of the supported kinds."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from willmore_axi.checks import MOST_POINTS
from willmore_axi.files.reading.columns import Layout, choose_columns, counts_rows
from willmore_axi.files.reading.decoding import decode
from willmore_axi.files.reading.headers import Columns
from willmore_axi.files.reading.rows import MOST_BYTES, Span, check_size, too_many_points
from willmore_axi.files.reading.tables import read_table
from willmore_axi.files.reading.text import text_rows
from willmore_axi.files.reading.trace import Trace
from willmore_axi.files.reading.workbooks import workbook_rows

_NPY, _ZIP, _XLS = b"\x93NUMPY", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Format(NamedTuple):
    """The options that say where the numbers are and how they are spelt."""

    columns: Columns | None
    lines: Span
    sheet: str | None
    decimal: str | None
    encoding: str | None


def read_trace(path: Path, form: Format) -> tuple[Trace, list[str]]:
    """Return the points in a file and its comments. The content, not the suffix, tells its kind."""
    check_size(path.stat().st_size)
    with open(path, "rb") as stream:
        data = stream.read(MOST_BYTES + 1)  # a pipe has no size
    check_size(len(data))
    if data.startswith(_XLS):
        raise ValueError("this is an old .xls workbook or an encrypted one. Save it as plain .xlsx or .csv.")
    if data.startswith(_ZIP) and path.suffix.lower() == ".npz":
        raise ValueError("this is an .npz archive. Open a saved result with load, or save one array as .npy.")
    if data.startswith(_ZIP):
        rows = workbook_rows(data, form.sheet, form.lines)
    elif form.sheet is not None:
        raise ValueError("sheet= applies only to an .xlsx workbook, and this is not one.")
    elif data.startswith(_NPY):
        return _array_trace(path, form), []
    else:
        rows = text_rows(decode(data, form.encoding), form.lines, form.decimal)
    points, numbers = read_table(rows, form.columns, form.decimal)
    return Trace(points, np.array(numbers), rows.unit), [text for _, text in rows.comments]


def _array_trace(path: Path, form: Format) -> Trace:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)  # mapped, so a false shape takes no memory
    except Exception as error:  # a damaged header raises whatever its parser does
        raise ValueError(f"this .npy file is damaged, or holds objects and not numbers ({error}).") from error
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
