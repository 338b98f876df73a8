"""The rows of a file, before anything is known of their meaning."""

import errno
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from willmore_axi.checks import MOST_POINTS

MOST_BYTES = 200_000_000
MOST_CONTOURS = 100_000
LONGEST_LINE = 100_000  # characters
MOST_TITLES = 1000  # rows that are not data, and comments that are remembered
_SAMPLE = 200

# A spreadsheet's error values (#N/A, #DIV/0!, #### in a narrow column) stand in data rows.
COMMENT = re.compile(r"""["']?(?!#(?:N/A|NV\b|[A-Z][A-Z/0]+[!?]|#{2,}[,;\t ]+[-+]?[\d.]))(?:#+|%+|!+|//)""")

Span = tuple[int, int | None]
Item = TypeVar("Item")


@dataclass
class Rows:
    """The rows that are neither empty nor comments. Each is split into cells when it is asked for."""

    unit: str = "line"  # what the user calls one
    delimiter: str | None = None  # " " for any white space, and None in a workbook
    split: Callable[[Any], list[str]] = list
    numbers: list[int] = field(default_factory=list)
    contents: list[Any] = field(default_factory=list)
    comments: list[tuple[int, str]] = field(default_factory=list)

    def add(self, number: int, content: Any) -> None:
        """Append a row, and stop as soon as there are too many."""
        if len(self.numbers) > MOST_POINTS + MOST_TITLES:
            raise too_many_points()
        self.numbers.append(number)
        self.contents.append(content)

    def add_comment(self, number: int, text: str) -> None:
        """Remember a comment or a row left out near the top, where it may be the header."""
        if len(self.numbers) < MOST_TITLES and re.search(r"[^\W\d_eEdD]", text):
            if marker := COMMENT.match(text.lstrip()):
                text = text.lstrip()[marker.end() :]
            self.comments[MOST_TITLES - 1 :] = [(number, text)]

    def cells(self, index: int) -> list[str]:
        """Return the cells of a row."""
        return self.split(self.contents[index])

    def where(self, index: int) -> str:
        """Return the name of a row, for a message."""
        return f"{self.unit} {self.numbers[index]}"


def sample(items: Sequence[Item]) -> Sequence[Item]:
    """Return a few hundred items from all along the sequence."""
    return items[:: max(1, len(items) // _SAMPLE)]


def in_span(number: int, span: Span) -> bool:
    """Return whether a row is among those that the user chose."""
    return span[0] <= number and (span[1] is None or number <= span[1])


def too_many_points() -> ValueError:
    """Return the refusal of a table that is too long."""
    return ValueError(f"there are more than {MOST_POINTS:,} points, the most that can be read. Thin them out.")


def check_count(contours: int) -> None:
    """Refuse too many contours."""
    if contours > MOST_CONTOURS:
        raise ValueError(f"there are more than {MOST_CONTOURS:,} contours, the most that can be read. Split the file.")


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Report whatever another library's parser raises as damage, except for a lack of memory."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        no_memory = isinstance(error, OSError) and error.errno == errno.ENOMEM
        if no_memory or isinstance(error.__cause__, MemoryError) or "out of memory" in str(error).lower():
            raise MemoryError(f"There is not enough memory to read {kind} of this size.") from error
        raise ValueError(f"this is not {kind}, or it is damaged ({error}).") from error


def check_size(size: int, what: str = "the file") -> None:
    """Refuse too many bytes."""
    if size > MOST_BYTES:
        raise ValueError(f"{what} has {size:,} bytes, and the most that can be read is 200 MB.")
