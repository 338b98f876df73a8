"""The rows of an .xlsx workbook."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from io import BytesIO
from itertools import repeat
from typing import Any

from willmore_axi.files.reading.numerals import is_number, without_mark
from willmore_axi.files.reading.rows import COMMENT, Rows, Span, check_size, in_span, sample


def workbook_rows(data: bytes, sheet: str | None, span: Span) -> Rows:
    """Return the rows of the sheet with this name, or of the only one that holds a table."""
    with _damage_reported(), zipfile.ZipFile(BytesIO(data)) as archive:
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


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # the zip, XML and workbook layers each raise their own
        raise ValueError(f"this is not an .xlsx workbook, or it is damaged ({error}).") from error


def _open(data: bytes, *, values: bool) -> Any:
    import openpyxl

    with _damage_reported():
        return openpyxl.load_workbook(BytesIO(data), read_only=True, data_only=values)


def _raw_rows(book: Any, name: str) -> Iterator[tuple[Any, ...]]:
    with _damage_reported():
        book[name].reset_dimensions()  # some writers state too few rows
        yield from book[name].iter_rows(values_only=True)


def _sheet_rows(data: bytes, book: Any, name: str, span: Span) -> Rows:
    rows = _gather(_raw_rows(book, name), repeat(()), span)
    if not any(cell.startswith("=") for cells in rows.contents for cell in cells):
        return rows
    with closing(_open(data, values=True)) as computed:
        return _gather(_raw_rows(book, name), _raw_rows(computed, name), span)


def _gather(written: Iterator[tuple[Any, ...]], computed: Iterator[tuple[Any, ...]], span: Span) -> Rows:
    rows = Rows(unit="row")
    for number, (entries, values) in enumerate(zip(written, computed, strict=False), start=1):
        cells = [_text(entry) for entry in entries]
        for column, value in enumerate(values):
            # A formula that was never calculated must not pass for an empty cell.
            cells[column] = "#UNCALCULATED!" if value is None and cells[column] else _text(value)
        if not any(cells):
            continue
        line = "\t".join(cells)
        if COMMENT.match(line) or not in_span(number, span):
            rows.add_comment(number, line)
        else:
            rows.add(number, cells)
    return rows


def _text(value: Any) -> str:
    if isinstance(value, float):
        return without_mark(value)
    if hasattr(value, "ref"):  # an array formula
        return "="
    return "" if value is None else str(value).strip()


def _holds_table(rows: Rows) -> bool:
    return sum(sum(map(is_number, cells)) >= 2 for cells in sample(rows.contents)) >= 2
