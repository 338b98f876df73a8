"""Choosing the two columns that hold r and z."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from willmore_axi.files.reading import headers
from willmore_axi.files.reading.headers import Columns

REMEDY = "Give those of r and z as columns=(r, z), by name or by position from 0."


class Layout(NamedTuple):
    """What is known of a table's columns."""

    names: Sequence[str]  # empty without a header
    numeric: Sequence[int]  # the columns that hold numbers
    numbered: Callable[[], bool]  # whether the first of those counts the rows
    where: str  # the header, or else the first row


def choose_columns(layout: Layout, columns: Columns | None) -> tuple[int, int]:
    """Return the positions of r and z."""
    if columns is not None:
        r, z = (_position(column, layout) for column in columns)
        if r == z:
            raise ValueError(f"columns={columns!r} names the same column twice.")
        return r, z
    if not all(map(headers.is_placeholder, layout.names)):
        if found := headers.coordinate_columns(layout.names):
            return found
        raise ValueError(f"{layout.where} leaves open which of {list(layout.names)} are the profile. {REMEDY}")
    if len(layout.numeric) == 2 or (len(layout.numeric) == 3 and layout.numbered()):
        return layout.numeric[-2], layout.numeric[-1]
    raise ValueError(f"{layout.where} has {len(layout.numeric)} columns of numbers and no header. {REMEDY}")


def counts_rows(values: ArrayLike) -> bool:
    """Return whether the values are row numbers, up or down. A repeated row may repeat its number."""
    numbers = np.asarray(values, dtype=float)
    if len(numbers) < 3 or not np.isfinite(numbers).all() or numbers[0] % 1:
        return False
    steps = np.diff(numbers) * np.sign(numbers[-1] - numbers[0])
    return bool(np.isin(steps, (0, 1)).all() and 2 * steps.sum() > len(steps))


def _position(column: int | str, layout: Layout) -> int:
    if isinstance(column, str):
        found = headers.columns_called(column, layout.names)
        if len(found) != 1:
            has = f"has the names {list(layout.names)}" if layout.names else "has no header with that name"
            raise ValueError(f"columns= asks for one column called {column!r}, but {layout.where} {has}.")
        return found[0]
    if column > layout.numeric[-1]:
        raise ValueError(
            f"columns= asks for column {column}, but counting from 0, {layout.where} has numbers in "
            f"columns {list(layout.numeric)}."
        )
    return column
