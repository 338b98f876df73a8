"""Splitting text into rows and cells."""

import csv
import re
from collections.abc import Sequence
from functools import partial
from statistics import median

from willmore_axi.files.reading.numerals import MINUS_SIGNS, is_number, is_value
from willmore_axi.files.reading.rows import COMMENT, LONGEST_LINE, Rows, Span, in_span, sample

_LINE = re.compile(r"[^\n]+")
_EMPTY = re.compile(r"""[\s,;|"'()\[\]{}]*+""")
# Two or more numbers in brackets. One alone may be an accountant's negative number.
_BRACKETED = re.compile(rf"[(\[{{]\s*+([-+{MINUS_SIGNS}.\d][^()\[\]{{}},;\s]*+[,;\s]++[^()\[\]{{}}]++)[)\]}}]")
_OPENS_BRACKET = re.compile(r"""[\s,"']*+[(\[{]""")
_TRAILING_COMMENT = re.compile(r"(?<=\d) +(?:[#%!]|//)")
_STARTS_WITH_NUMBER = re.compile(rf"""[\s,;|"']*+[-+{MINUS_SIGNS}]?\.?\d""")
_SPACED_CELL = re.compile(r""""[^"]*"|'[^']*'(?!\S)|\S+""")
_RUN_TOGETHER = re.compile(r"(?<=\d)(?=-\d*\.\d)")  # in fixed-width output, a minus sign can fill the gap
_QUOTES = "\"'“”„‘’"


def text_rows(text: str, span: Span, decimal: str | None) -> Rows:
    """Return the lines of a text table, with the delimiter that its numbers show."""
    rows, number, position = Rows(), 1, 0
    for match in _LINE.finditer(text):
        number += text.count("\n", position, match.start())
        line, position = match[0], match.end()
        if _EMPTY.fullmatch(line):
            continue
        if COMMENT.match(line.lstrip()) or not in_span(number, span):
            rows.add_comment(number, line[:LONGEST_LINE])
        elif _OPENS_BRACKET.match(line) and _is_bracketed(line):
            for point in _BRACKETED.finditer(line):
                rows.add(number, _checked_length(point[1], number))
        else:
            rows.add(number, _checked_length(line, number))
    rows.delimiter = _delimiter(sample(rows.contents), decimal)
    rows.split = partial(split, delimiter=rows.delimiter)
    return rows


def _checked_length(line: str, number: int) -> str:
    if len(line) > LONGEST_LINE:
        raise ValueError(f"line {number} has {len(line):,} characters. Give each point a line of its own.")
    return line


def _is_bracketed(line: str) -> bool:
    """Return whether the line holds points in brackets and no more, as Python, NumPy and JSON print them."""
    rest, points = _BRACKETED.subn("", line)
    columns = points > 1 and re.search(r"[)\]}]\s*[;\t|]\s*[(\[{]", line)  # as in (1,5);(2,5)
    return bool(_EMPTY.fullmatch(rest)) and not columns


def split(line: str, delimiter: str) -> list[str]:
    """Return the cells of a line, without quotes and padding."""
    if " " in line and (comment := _TRAILING_COMMENT.search(line)):
        line = line[: comment.start()]
    if delimiter == " ":
        cells = _SPACED_CELL.findall(_RUN_TOGETHER.sub(" ", line.rstrip("; \t")))
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip().strip(_QUOTES).strip() for cell in cells]


def _delimiter(lines: Sequence[str], decimal: str | None) -> str:
    """Return the delimiter that cuts most lines into numbers."""
    numeric = [line for line in lines if _STARTS_WITH_NUMBER.match(line)]
    lines = numeric if 2 * len(numeric) > len(lines) else lines
    tables = {mark: _numeric_rows(lines, mark) for mark in "\t;| ,"}
    if decimal == "," and not any('"' in line for line in lines):
        tables[","] = []
    most = max(map(len, tables.values()))
    usable = [mark for mark, table in tables.items() if table and 2 * len(table) > most]
    if not usable:
        return " "
    if usable[0] == "\t" and _tabs_only_align(tables["\t"], tables[" "]):
        return " "
    if usable == [" ", ","]:  # "1,5 2,5" holds two numbers, and not 1 and 5 round a text
        return max(usable, key=lambda mark: median(sum(map(is_value, row)) / len(row) for row in tables[mark]))
    return usable[0]


def _numeric_rows(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    return [cells for line in lines if sum(map(is_number, cells := split(line, delimiter))) >= 2]


def _tabs_only_align(by_tabs: list[list[str]], by_spaces: list[list[str]]) -> bool:
    """Return whether the tabs are padding: they give ragged rows, where any white space gives even ones."""
    ragged = len(by_tabs) < len(by_spaces) or len({tuple(map(bool, row)) for row in by_tabs}) > 1
    return ragged and len(by_spaces) >= len(by_tabs) and len({len(row) for row in by_spaces}) == 1
