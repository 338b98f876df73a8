"""The comment lines in which an exported profile records its boundary conditions and its order."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from willmore_axi.surface.curve import Curve
from willmore_axi.surface.ends import Axis, Clamped, End, Ends, Free, Navier, Semifree

_VERSION = 1
# A spreadsheet that saves the file again may add quotes and delimiters.
_NOTE = re.compile(r"\s*willmore-axi (profile|first end|last end|ends|order): (.*?)[\s,;\"]*")
_PLAIN_ENDS: tuple[End, ...] = (Axis(), Clamped(), Navier(), Semifree(along="z"), Semifree(along="r"), Free())


class Notes(NamedTuple):
    """What an exported file says of its curve."""

    ends: Ends | None  # None for a torus
    keep_order: bool


def note_lines(curve: Curve) -> list[str]:
    """Return the comments for a curve."""
    notes = {"profile": f"version {_VERSION}"}
    if curve.ends is None:
        notes["ends"] = "periodic"
    else:
        notes["first end"], notes["last end"] = map(repr, curve.ends)
    if not curve.closed or curve.volume < 0:  # a flow can turn a surface inside out
        notes["order"] = "as written"
    return [f"# willmore-axi {key}: {value}" for key, value in notes.items()]


def read_notes(comments: Iterable[str]) -> Notes | None:
    """Return what the comments say, or None if they are not those of an exported file."""
    notes = {match[1]: match[2] for comment in comments if (match := _NOTE.fullmatch(comment))}
    if not notes:
        return None
    if notes.get("profile") != f"version {_VERSION}":
        raise ValueError(
            f"its comments give the format as {notes.get('profile')!r}, and this release reads version "
            f"{_VERSION}. Upgrade willmore-axi, or delete the comment lines."
        )
    periodic = notes.get("ends") == "periodic"
    ends = None if periodic else (_end(notes.get("first end", "")), _end(notes.get("last end", "")))
    return Notes(ends, notes.get("order") == "as written")


def _end(text: str) -> End:
    if clamp := re.fullmatch(r"Clamped\(angle=(-?\d+(\.\d*)?(e[-+]?\d+)?)\)", text):
        return Clamped(float(clamp[1]))
    for end in _PLAIN_ENDS:
        if text == repr(end):
            return end
    raise ValueError(
        f"its comments give an end as {text!r}, which is no boundary condition. Correct that line, or "
        "delete the comments and pass ends=."
    )
