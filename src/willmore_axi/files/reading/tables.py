"""Telling titles, the header and footers from the data, and reading its two columns."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from willmore_axi.checks import MOST_POINTS
from willmore_axi.files.reading import headers, numerals
from willmore_axi.files.reading.columns import REMEDY, Layout, choose_columns, counts_rows
from willmore_axi.files.reading.contours import labelling, split_contours
from willmore_axi.files.reading.headers import Columns
from willmore_axi.files.reading.numerals import is_number, is_value, resembles_number
from willmore_axi.files.reading.planes import in_own_plane, projected
from willmore_axi.files.reading.rows import Rows, sample, too_many_points
from willmore_axi.files.reading.text import split
from willmore_axi.files.reading.tools import napari_axes, napari_kinds, napari_shape
from willmore_axi.files.reading.trace import Contours, Trace
from willmore_axi.surface.geometry import Array

_SUMMARY = re.compile(r"(mean|average|median|sd|std|stdev|min|max|sum|total|count):?", re.IGNORECASE)
_SENTENCE = re.compile(r"\b(of|the|and|vs|versus|against|is|are|for|from|with|then)\b", re.IGNORECASE)


class Header(NamedTuple):
    """A row or a comment that names the columns."""

    number: int
    names: list[str]


def read_table(rows: Rows, columns: Columns | None, decimal: str | None) -> Contours:
    """Return the (r, z) of each data row, contour by contour."""
    numeric = _numeric_columns(rows)
    body = _body(rows, numeric)
    if len(body) > MOST_POINTS:
        raise too_many_points()
    header = _find_header(rows, body, numeric, columns)
    layout = _layout(rows, body, numeric, header, columns)
    labels, axes = labelling(layout, partial(_column, rows, body), columns)
    # Without contours, x, y and z may be a profile that was put in any of the three planes, with either as its r.
    is_open = not labels and not napari_axes(layout.names) and any(len(set(_column(rows, body, k))) == 1 for k in axes)
    chosen = choose_columns(layout, columns) if columns or is_open or not axes else (axes[0], axes[1])
    _check_margins(rows, body, header, layout, chosen)
    cells = [cell for index in body for cell in _coordinates(rows, index, layout, chosen)]
    usual = "," if rows.delimiter == ";" else "."
    values = numerals.parse(cells, lambda cell: rows.where(body[cell // 2]), decimal, usual)
    trace = Trace(values.reshape(-1, 2), np.array(rows.numbers[body.start : body.stop]), rows.unit)
    parts = split_contours(trace, labels)
    starts = np.cumsum([0, *map(len, parts.values())])
    contours: Contours = dict(parts)
    if len(others := set(axes) - set(chosen)) == 1 and len(axes) == 3:
        depths = _depths(_column(rows, body, others.pop()))
        for (key, part), start in zip(parts.items(), starts, strict=False):
            contours[key] = (projected if columns else in_own_plane)(part, depths[start : start + len(part)])
    if (column := napari_kinds(layout.names)) is not None:
        kinds = _column(rows, body, column)
        for (key, contour), start in zip(contours.items(), starts, strict=False):
            contours[key] = napari_shape(contour, kinds[start].lower()) if isinstance(contour, Trace) else contour
    return contours


def _depths(cells: list[str]) -> Array:
    """Return a third coordinate, with NaN for a cell that is no number, since such a column may go unused."""
    known = dict.fromkeys(cells, 0.0)
    for cell in known if len(known) > 1 else ():
        try:
            known[cell] = float(cell.replace(",", "."))
        except ValueError:
            known[cell] = np.nan
    return np.array([known[cell] for cell in cells])


def _column(rows: Rows, body: range, column: int) -> list[str]:
    return [_pick(rows.cells(index), [column])[0] for index in body]


def _numeric_columns(rows: Rows) -> list[int]:
    """Return the columns that hold a number in most rows of numbers."""
    filled = (dict(compress(enumerate(cells), cells)) for cells in map(rows.split, sample(rows.contents)))
    table = [cells for cells in filled if sum(map(is_number, cells.values())) >= 2]
    counts = Counter(column for cells in table for column, cell in cells.items() if is_value(cell))
    numeric = sorted(column for column, count in counts.items() if 2 * count > len(table))
    if len(numeric) < 2:
        start = f"{rows.where(0)} and what follows hold" if rows.numbers else "the file holds"
        raise ValueError(
            f"{start} no table of numbers with a row for each point and columns for r and z. "
            "If it has one, check the options decimal=, lines= and encoding=."
        )
    return numeric


def _body(rows: Rows, numeric: Sequence[int]) -> range:
    """Return the rows from the first with two numbers in their columns to the last."""

    def is_data(index: int) -> bool:
        cells = rows.cells(index)
        if rows.delimiter == " " and numeric[0] == 0 and not (cells and resembles_number(cells[0])):
            return False  # a title may have numbers among its words
        return sum(map(is_number, _pick(cells, numeric))) >= 2 and not _is_pandas_header(cells)

    everything = range(len(rows.numbers))
    first = next(filter(is_data, everything), None)
    if first is None:
        raise ValueError(f"{rows.where(0)} and what follows hold no rows of numbers.")
    return range(first, next(filter(is_data, reversed(everything))) + 1)


def _is_pandas_header(cells: list[str]) -> bool:
    """Return whether the row is ",0,1", which pandas writes over an index and unnamed columns."""
    return len(cells) > 2 and cells == ["", *map(str, range(len(cells) - 1))]


def _pick(cells: Sequence[str], columns: Sequence[int]) -> list[str]:
    return [cells[column] if column < len(cells) else "" for column in columns]


def _find_header(rows: Rows, body: range, numeric: Sequence[int], columns: Columns | None) -> Header | None:
    """Return the nearest row above the data that names the coordinates, or else one that names others."""
    wanted = [column for column in columns or () if isinstance(column, str)]
    unclear = None
    for header in _possible_headers(rows, body):
        unclear = unclear if header.names else header.number
        called = wanted and all(headers.columns_called(name, header.names) for name in wanted)
        if called or headers.names_both(header.names) or napari_axes(header.names):
            return header
    if unclear and columns is None:
        raise ValueError(f"{rows.unit} {unclear} mentions z before r, but is no clear header. {REMEDY}")
    return _unknown_header(rows, body, numeric)


def _unknown_header(rows: Rows, body: range, numeric: Sequence[int]) -> Header | None:
    """Return the row above the data, if it has a name for each column."""
    if body.start == 0 or _is_pandas_header(cells := rows.cells(body.start - 1)):
        return None
    names = _pick(cells, numeric)
    if any(map(resembles_number, names)) or len(cells) > numeric[-1] + 1:
        return None
    named = rows.delimiter != " " and all(map(headers.is_single_name, names[-2:]))
    return Header(rows.numbers[body.start - 1], cells) if named or any(map(headers.meaning, names)) else None


def _possible_headers(rows: Rows, body: range) -> Iterator[Header]:
    """Yield the rows above the data, nearest first, and then the comments and the rows left out."""
    for index in reversed(range(body.start)):
        cells = rows.cells(index)
        if sum(map(bool, cells)) == 1:  # a header need not have the data's delimiter
            yield from _bare_names(rows, body, rows.numbers[index], max(cells))
        elif rows.delimiter == " ":
            yield from _bare_names(rows, body, rows.numbers[index], rows.contents[index])
        else:
            yield Header(rows.numbers[index], cells)
    for number, text in reversed(rows.comments):
        if number < rows.numbers[body.start]:
            if rows.delimiter != " ":
                yield Header(number, split(text.rpartition(":")[2], rows.delimiter or "\t"))
            yield from _bare_names(rows, body, number, text)


def _bare_names(rows: Rows, body: range, number: int, text: str) -> Iterator[Header]:
    """Yield the words of a line as a header, unless they make a sentence or outnumber the columns."""
    names = headers.without_units(split(re.sub("[,;]", " ", text.rpartition(":")[2]), " "))
    if len(names) <= len(rows.cells(body.start)) and not _SENTENCE.search(" ".join(names)):
        yield Header(number, names)
    elif (found := headers.coordinate_columns(names)) and found[0] > found[1]:
        yield Header(number, [])  # it mentions z before r, and may mean the columns


def _layout(rows: Rows, body: range, numeric: Sequence[int], header: Header | None, columns: Columns | None) -> Layout:
    """Line the header up with the data."""
    numbered = partial(_is_numbered, rows, body, numeric[0])
    if header is None:
        return Layout([], numeric, numbered, rows.where(body.start))
    names, where, width = header.names, f"{rows.unit} {header.number}", numeric[-1] + 1
    if len(names) == width - 1 and (numeric[0] == 1 or numbered()):
        names = ["", *names]  # ImageJ and R give the row numbers no name
    elif len(names) < width:
        if columns is None or any(isinstance(column, str) for column in columns):
            raise ValueError(
                f"{where} has {len(names)} names, but {rows.where(body.start)} has {width} columns. "
                f"If commas both separate and mark decimals, save the table with semicolons. {REMEDY}"
            )
        names = []
    return Layout(names, numeric, numbered, where)


def _is_numbered(rows: Rows, body: range, column: int) -> bool:
    cells = _column(rows, body, column)
    try:
        return counts_rows([float(cell.replace(",", ".").upper().replace("D", "E")) for cell in cells])
    except ValueError:
        return False


def _check_margins(rows: Rows, body: range, header: Header | None, layout: Layout, chosen: tuple[int, int]) -> None:
    """Refuse to skip a row before or after the data that may be a damaged part of it."""
    below_header = header.number if header else 0
    above = [index for index in range(body.start) if rows.numbers[index] > below_header]
    for index in [*above, *range(body.stop, len(rows.numbers))]:
        cells = rows.cells(index)
        states_count = index < body.start and [cell for cell in cells if cell] == [str(len(body))]
        # Above the data and with no header, a word in each column is a header that says nothing.
        words = (header or index >= body.stop) and rows.delimiter != " " and _has_words(cells, chosen)
        if words or (_may_be_data(cells, rows, layout, chosen) and not states_count):
            raise _doubtful_row(rows, index, body, "is not a readable point, but may be meant as one")
    summary = body.stop
    while summary > body.start + 1 and any(map(_SUMMARY.fullmatch, rows.cells(summary - 1))):
        summary -= 1
    if body.start + 1 < summary < body.stop:
        raise _doubtful_row(rows, summary, range(body.start, summary), "looks like a summary, not a point")


def _has_words(cells: list[str], chosen: tuple[int, int]) -> bool:
    """Return whether a single word, which is not a unit, stands where each coordinate belongs."""
    return all(cell.isalnum() and headers.is_single_name(cell) for cell in _pick(cells, chosen))


def _may_be_data(cells: list[str], rows: Rows, layout: Layout, chosen: tuple[int, int]) -> bool:
    if _is_pandas_header(cells) or not cells:
        return False
    if rows.delimiter == " " and len(cells) > layout.numeric[-1] + 1:
        return resembles_number(cells[0])
    picked = _pick(cells, chosen)
    return any(map(resembles_number, [cells[0], *picked])) or all(cell[:1].isdigit() for cell in picked)


def _doubtful_row(rows: Rows, index: int, body: range, doubt: str) -> ValueError:
    shown = " ".join(map(numerals.shown, rows.cells(index)))[:60]
    span = (rows.numbers[body.start], rows.numbers[body.stop - 1])
    return ValueError(f"{rows.where(index)}, {shown!r}, {doubt}. Correct it, or give the data's place as lines={span}.")


def _coordinates(rows: Rows, index: int, layout: Layout, chosen: tuple[int, int]) -> list[str]:
    """Return the two cells of a row, unless a stray or a missing delimiter may have shifted them."""
    cells, width = rows.cells(index), layout.numeric[-1] + 1
    if len(cells) != width and rows.delimiter in (" ", ","):
        beyond = cells[max(width, len(layout.names)) :][:1]
        if any(map(is_number, beyond)) or (rows.delimiter == " " and len(cells) < width):
            raise ValueError(
                f"{rows.where(index)} has {len(cells)} columns where the others have {width}. "
                "Correct it, or choose the data with lines=(first, last)."
            )
    return _pick(cells, chosen)
