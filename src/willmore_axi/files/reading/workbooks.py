"""The rows of an .xlsx workbook."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from io import BytesIO
from itertools import islice, repeat
from typing import Any

from willmore_axi.files.reading.numerals import is_number, without_mark
from willmore_axi.files.reading.rows import (
    COMMENT,
    LONGEST_LINE,
    Rows,
    Span,
    check_size,
    damage_reported,
    in_span,
    sample,
)

_KIND = "an .xlsx workbook"
_MOST_ROWS = 1_048_576  # as in Excel

Cells = dict[int, str]  # those of a row that are not empty, by column


def workbook_rows(data: bytes, sheet: str | None, span: Span) -> Rows:
    """Return the rows of the sheet with this name, or of the only one that holds a table."""
    with damage_reported(_KIND), zipfile.ZipFile(BytesIO(data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    check_size(unpacked, "the unpacked workbook")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and other things that go unread
        with closing(_open(data, values=False)) as book:
            names = [each.title for each in book.worksheets]
            if sheet is not None and sheet not in names:
                raise ValueError(f"there is no sheet {sheet!r}. sheet= must be one of {names}.")
            sheets = {name: _sheet_rows(data, book, name, span) for name in names if sheet in (None, name)}
    tables = [name for name, rows in sheets.items() if _holds_table(rows)]
    if len(tables) > 1:
        raise ValueError(f"the sheets {tables} all hold numbers. Choose one, as in sheet={tables[0]!r}.")
    return sheets[tables[0]] if tables else Rows(unit="row")


def _open(data: bytes, *, values: bool) -> Any:
    import openpyxl

    with damage_reported(_KIND):
        return openpyxl.load_workbook(BytesIO(data), read_only=True, data_only=values)


def _raw_rows(book: Any, name: str) -> Iterator[tuple[Any, ...]]:
    with damage_reported(_KIND):
        book[name].reset_dimensions()  # some writers state too few rows
        yield from book[name].iter_rows(values_only=True)


def _sheet_rows(data: bytes, book: Any, name: str, span: Span) -> Rows:
    rows = _gather(_raw_rows(book, name), repeat(()), span)
    if not any(cell.startswith("=") for cells in rows.contents for cell in cells.values()):
        return rows
    with closing(_open(data, values=True)) as computed:
        return _gather(_raw_rows(book, name), _raw_rows(computed, name), span)


def _gather(written: Iterator[tuple[Any, ...]], computed: Iterator[tuple[Any, ...]], span: Span) -> Rows:
    rows, characters = Rows(unit="row", split=_spread), 0
    for number, (entries, values) in enumerate(zip(written, computed, strict=False), start=1):
        if number > _MOST_ROWS:
            raise ValueError(f"a sheet has more than {_MOST_ROWS:,} rows, the most that a workbook can have.")
        cells = _filled(entries)
        if values:  # a formula that was never calculated must not pass for an empty cell
            cells = dict.fromkeys(cells, "#UNCALCULATED!") | _filled(values)
        cells = {column: text for column, text in cells.items() if text}
        if not cells:
            continue
        length = sum(map(len, cells.values()))  # cells can share one long text, so the file's size is no bound
        if length > LONGEST_LINE:
            raise ValueError(f"row {number} has {length:,} characters, and the most is {LONGEST_LINE:,}.")
        check_size(characters := characters + length, "the text of a sheet")
        if COMMENT.match(cells.get(0, "")) or not in_span(number, span):
            rows.add_comment(number, "\t".join(_spread(cells)))
        else:
            rows.add(number, cells)
    return rows


def _filled(entries: tuple[Any, ...]) -> Cells:
    """Return the cells that hold something. A formatted cell in the last column brings 16,383 that do not."""
    filled = ((column, _text(entry)) for column, entry in enumerate(entries) if entry is not None)
    return dict(islice(filled, len(entries) - entries.count(None)))


def _spread(cells: Cells) -> list[str]:
    row = [""] * (max(cells) + 1)
    for column, text in cells.items():
        row[column] = text
    return row


def _text(value: Any) -> str:
    if isinstance(value, float):
        return without_mark(value)
    if hasattr(value, "ref"):  # an array formula
        return "="
    return str(value).strip()


def _holds_table(rows: Rows) -> bool:
    return sum(sum(map(is_number, cells.values())) >= 2 for cells in sample(rows.contents)) >= 2
