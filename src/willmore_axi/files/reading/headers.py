"""What the names in a header mean."""

import re
from collections.abc import Sequence

Columns = tuple[int | str, int | str]

_RADIAL = {"r": "r", "x": "x", **dict.fromkeys(("radius", "radii", "radial", "rho", "ρ"), "radius")}
_AXIAL = {"z": "z", "y": "y", **dict.fromkeys(("height", "axial", "h"), "height")}
_UNIT = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}|/\s*\S+")
_FILLER = re.compile(
    r"[^\x00-\x7f]{1,2}m|[nucm]?m|px|pix(els?)?|microns?|\w*met(er|re)s?|in|inch(es)?|å"
    r"|coord\w*|pos(ition)?|values?|axis|distance"
)
_PLACEHOLDER = re.compile(r"(v|var|c|col|column|field)[ _]?\d+|", re.IGNORECASE)


def _words(name: str) -> list[str]:
    words = re.findall(r"[^\W_]+", _UNIT.sub(" ", name).lower())
    return [word for word in words if not _FILLER.fullmatch(word)]


def meaning(name: str) -> str | None:
    """Return "r", "x", "radius", "z", "y" or "height" for a name of a coordinate, whatever its unit."""
    words = _words(name)
    for family in (_RADIAL, _AXIAL):
        if words and all(word in family for word in words):
            return min((family[word] for word in words), key=len)
    return None


def names_both(names: Sequence[str]) -> bool:
    """Return whether there is a name for each coordinate."""
    meanings = set(map(meaning, names))
    return bool(meanings & set(_RADIAL.values()) and meanings & set(_AXIAL.values()))


def without_units(names: Sequence[str]) -> list[str]:
    """Return the names in a header that white space has cut up, where a unit looks like another name."""
    pieces = _UNIT.sub(" ", " ".join(re.sub(r"\s", "_", name) for name in names)).split()
    return [piece for piece in pieces if _words(piece)]


def is_placeholder(name: str) -> bool:
    """Return whether a name says nothing, like MATLAB's Var1."""
    return bool(_PLACEHOLDER.fullmatch(name))


def is_single_name(name: str) -> bool:
    """Return whether a cell is one word and perhaps a unit, as in a header and unlike a title."""
    return len(_words(name)) == 1


def coordinate_columns(names: Sequence[str]) -> tuple[int, int] | None:
    """Return the columns of r and z, or None unless the names leave just one choice."""
    meanings = [meaning(name) for name in names]
    present = set(meanings)
    if {"r", "z"} <= present:
        wanted = {"r", "z"}
    elif {"x", "y"} <= present and not present & {"r", "z"} and not {"radius", "height"} <= present:
        wanted = {"x", "y"}  # ImageJ may add the Height of a bounding box
    else:
        wanted = {*_RADIAL.values(), *_AXIAL.values()}
    radial, axial = (
        [column for column, found in enumerate(meanings) if found in wanted and found in family.values()]
        for family in (_RADIAL, _AXIAL)
    )
    return (radial[0], axial[0]) if len(radial) == len(axial) == 1 else None


def columns_called(wanted: str, names: Sequence[str]) -> list[int]:
    """Return the columns with this name: exactly if any has it, and else in any case and with any unit."""
    exact = [column for column, name in enumerate(names) if name == wanted]
    bare = _words(wanted)
    return exact or [column for column, name in enumerate(names) if bare and _words(name) == bare]
