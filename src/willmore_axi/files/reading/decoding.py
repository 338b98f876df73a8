"""Turning the bytes of a text file into text."""

import codecs
import re

_MARKS = (  # the mark of UTF-32 begins with that of UTF-16, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_LINE_ENDS = ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029")


def decode(data: bytes, encoding: str | None) -> str:
    """Return the text, with plain line ends and no invisible marks."""
    chosen = encoding or _wide_encoding(data)
    try:
        text = data.decode(chosen) if chosen else _decode_narrow(data)
    except LookupError:
        raise ValueError(f"encoding must name a text encoding such as 'cp1252', not {encoding!r}.") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(chosen or "utf-8", "replace").count("\n") + 1
        raise ValueError(f"line {line} is not valid {chosen}. Give the right one as encoding=.") from None
    if "\0" in text:
        raise ValueError(
            "this is not a text table, an .xlsx workbook, a .npy array or an ImageJ region, nor a PNG, JPEG or TIFF "
            "image, or it is damaged."
        )
    for line_end in _LINE_ENDS:
        text = text.replace(line_end, "\n")
    return _INVISIBLE.sub("", text).rstrip("\x1a")  # DOS ends a file with Ctrl-Z


def _wide_encoding(data: bytes) -> str | None:
    """Recognise UTF-16 and UTF-32 by their mark, or else by the zero bytes in each digit."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:4096]
    zeros = tuple(head[place::4].count(0) > len(head) / 8 for place in range(4))
    patterns: dict[tuple[int, ...], str] = {
        (0, 1, 0, 1): "utf-16-le",
        (1, 0, 1, 0): "utf-16-be",
        (0, 1, 1, 1): "utf-32-le",
        (1, 1, 1, 0): "utf-32-be",
    }
    return patterns.get(zeros)


def _decode_narrow(data: bytes) -> str:
    """Digits are the same in every code page, so the wrong one can garble a word but not change a number."""
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
