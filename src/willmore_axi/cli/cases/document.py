"""From a case file's bytes to its tables, within limits that keep the parser's memory in proportion."""

import re
import tomllib
import unicodedata
from itertools import islice
from pathlib import Path
from typing import Any

from willmore_axi.files.reading.decoding import decode

_MOST_BYTES = 10_000_000
_PIECE = 65_536  # bytes
_MOST_KEYS = 1000  # tomllib takes nearly a kilobyte for each table
_MOST_KEY_PARTS = 16  # and memory that grows with the square of a dotted key's length
_LONGEST_WORD = 1000  # characters; it takes a hundred bytes for each digit of a number

# An unclosed quote matches too, so that no text is scanned twice.
_QUOTED = "|".join(
    (
        r'"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}',
        r"'''(?:[^']|'(?!''))*+'{0,5}",
        r'"(?:[^"\\\n]|\\.)*+"?',
        r"'[^'\n]*+'?",
    )
)
_TEXT = re.compile(rf"{_QUOTED}|#.*")
_TEXT_OR_ODD_SPACE = re.compile(rf"{_TEXT.pattern}|(?P<space>[^\S \t\n])")
_KEY = re.compile(r"=|^[ \t]*+\[.*\][ \t]*+$", re.MULTILINE)  # or a heading
_DEEP_KEY = re.compile(rf"(?:\.[^.,=\n]*+){{{_MOST_KEY_PARTS}}}")
_LONG_WORD = re.compile(rf"(?<!\w)\w{{{_LONGEST_WORD + 1}}}")
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")


def read_document(path: Path) -> dict[str, Any]:
    """Return the TOML in a file, or raise a ValueError that says what is wrong with it."""
    with open(path, "rb") as stream:  # one read would set aside the whole limit
        data = b"".join(islice(iter(lambda: stream.read(_PIECE), b""), _MOST_BYTES // _PIECE + 1))
    if len(data) > _MOST_BYTES:
        raise ValueError(f"this is too large to be a case file, which may have {_MOST_BYTES:,} bytes.")
    try:
        text = decode(data, None)
    except ValueError:
        raise ValueError("this is not text, and a case file is TOML. For a saved run, use resume.") from None
    # Web pages and word processors put in no-break spaces, which TOML forbids and nobody can see.
    text = _TEXT_OR_ODD_SPACE.sub(lambda found: " " if found["space"] else found[0], text)
    bare = _TEXT.sub(lambda found: "\n" * found[0].count("\n"), text)
    _check_limits(bare)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError("its brackets are nested too deeply for a case file.") from None
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"this is not valid TOML: {error}. {_advice(bare)}") from None


def _check_limits(bare: str) -> None:
    if deep := _DEEP_KEY.search(bare):
        raise ValueError(
            f"line {_line_of(deep)} has over {_MOST_KEY_PARTS} parts joined by dots, which no key may have."
        )
    if long := _LONG_WORD.search(bare):
        raise ValueError(f"line {_line_of(long)} has a number or a name of over {_LONGEST_WORD:,} characters.")
    if any(islice(_KEY.finditer(bare), _MOST_KEYS, None)):
        raise ValueError(f"a case file may have {_MOST_KEYS:,} keys and tables, and this has more.")


def _advice(bare: str) -> str:
    advice = "Text goes in straight quotes, paths use /, numbers look like 0.5 or 1e-4, and flags are true or false."
    if odd := _NOT_ASCII.search(bare):
        name = unicodedata.name(odd[0], "character").lower()
        return f"Line {_line_of(odd)} has a {name} (U+{ord(odd[0]):04X}), which TOML takes only in text. {advice}"
    return advice


def _line_of(found: re.Match[str]) -> int:
    return found.string.count("\n", 0, found.start()) + 1
