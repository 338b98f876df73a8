"""Numbers as people and programs spell them."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from willmore_axi.surface.geometry import Array

MINUS_SIGNS = "−–—‐‑‒﹣－"
_SPACERS = " \u00a0\u202f\u2009'’"  # between groups of three digits
_OTHER = {".": ",", ",": "."}


def _grammar(mark: str) -> re.Pattern[str]:
    sign = f"[-+{MINUS_SIGNS}]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{_OTHER[mark]}{_SPACERS}]\d{{3}})+)"
    mantissa = rf"(?:{whole}(?:\.\d*)?|\.\d+)" if mark == "." else rf"{whole}(?:,\d+)?"
    fortran = r"\d?\.\d{3,}[-+][1-3]\d\d"  # it leaves out the letter before an exponent of three digits
    plain = rf"{sign}?{mantissa}(?:[eEdD]{sign}?\d+)?"
    return re.compile(f"{plain}|{sign}?{fortran}" if mark == "." else plain, re.ASCII)


_GRAMMARS = {mark: _grammar(mark) for mark in _OTHER}
_FORTRAN_EXPONENT = re.compile(r"(?<=\d)(?=[-+])")
_NO_VALUE = re.compile(r"[-+]?(nan|inf|infinity)|n/?a|null|none|#\S+|\*{3,}|\?+", re.IGNORECASE)
_DATE = re.compile(r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d{4})([ T]\d\d?:[\d:.]+Z?)?")
_WORD = re.compile(r"[^\W\d_]{3}")


def is_number(cell: str) -> bool:
    """Return whether the cell is a number with either decimal mark."""
    return bool(_GRAMMARS["."].fullmatch(cell) or _GRAMMARS[","].fullmatch(cell))


def is_value(cell: str) -> bool:
    """Return whether the cell is a number, or what programs write for a missing one."""
    return is_number(cell) or bool(_NO_VALUE.fullmatch(cell))


def resembles_number(cell: str) -> bool:
    """Return whether the cell might be a number, a missing one or a mistyped one."""
    if is_value(cell):
        return True
    if _DATE.fullmatch(cell):
        return False
    if re.match(r"[-+]?\d*[.,]\d", cell):
        return True
    return bool(re.search(r"(?<![^\W\d])\d", cell)) and not _WORD.search(cell)


def without_mark(value: float) -> str:
    """Spell a float exactly and with no decimal mark, so that it reads the same under either."""
    if not np.isfinite(value):
        return str(value)
    digits, exponent = f"{value:.16e}".split("e")
    return f"{digits.replace('.', '')}e{int(exponent) - 16}"


def shown(cell: str) -> str:
    """Return a cell as the user knows it, undoing `without_mark`."""
    return repr(float(cell)) if re.fullmatch(r"-?\d{17}e-?\d+", cell) else cell or "(empty)"


def parse(cells: Sequence[str], where: Callable[[int], str], decimal: str | None, usual: str) -> Array:
    """Return the cells as floats, all read with one decimal mark.

    where names the place of a cell by its index. usual is the mark that goes with the file's delimiter.
    """
    mark = decimal or _decimal_mark(cells, where, usual)
    unreadable = _first_unreadable(cells, mark)
    if unreadable is not None:
        raise ValueError(f"{where(unreadable)} {_complaint(cells[unreadable], mark)}")
    plain: dict[str, str | int | None] = dict.fromkeys(_OTHER[mark] + _SPACERS)
    plain |= dict.fromkeys(MINUS_SIGNS, "-") | {mark: ".", "d": "e", "D": "e"}
    text = "\n".join(cells).translate(str.maketrans(plain))
    try:
        return np.array(text.split("\n"), dtype=float)
    except ValueError:
        return np.array(_FORTRAN_EXPONENT.sub("e", text).split("\n"), dtype=float)


def _first_unreadable(cells: Sequence[str], mark: str) -> int | None:
    readable = _GRAMMARS[mark].fullmatch
    return next((index for index, cell in enumerate(cells) if not readable(cell)), None)


def _complaint(cell: str, mark: str) -> str:
    if is_number(cell):
        return f"has {cell!r}, but the decimal mark is {mark!r}. Correct it, or set decimal={_OTHER[mark]!r}."
    found = f"has {cell[:40]!r}, which is not a number" if cell else "lacks a coordinate"
    encoding = "" if cell.isascii() else " If a sign is garbled, give the file's encoding=."
    return f"{found}. Correct it, or choose the data with lines=(first, last) or columns=(r, z).{encoding}"


def _decimal_mark(cells: Sequence[str], where: Callable[[int], str], usual: str) -> str:
    """Return the mark that the numbers show, and refuse if 1,234 or 1.234 could be a thousand."""
    marked = {mark: [cell for cell in cells if mark in cell] for mark in _OTHER}
    for mark, other in _OTHER.items():
        if any(other in cell and _GRAMMARS[mark].fullmatch(cell) for cell in marked[mark]):
            return mark  # 1,234.5 leaves no doubt
    mark = max(_OTHER, key=lambda mark: len(marked[mark]))
    doubtful = [cell for cell in marked[_OTHER[mark]] if _GRAMMARS[mark].fullmatch(cell)]
    if marked[mark] and _first_unreadable(marked[mark], _OTHER[mark]) is None:
        # Every marked number has three digits after its mark.
        beside_integers = any(cell.lstrip("-+").isdigit() and cell.strip("-+0") for cell in cells)
        if (mark, usual) == (",", ".") or (usual == "," and beside_integers):
            doubtful = marked[mark]
    if doubtful:
        raise ValueError(
            f"{where(cells.index(doubtful[0]))} has {doubtful[0]!r}, whose mark may be a decimal one or "
            "may separate thousands. Give the decimal mark: decimal=',' or decimal='.'."
        )
    return mark
