"""Writing a file so that a kill at any moment leaves either the old one or the whole new one."""

import os
import secrets
import shutil
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_WAITS_FOR_READER = (0.01, 0.05, 0.2, 1.0) if os.name == "nt" else ()  # seconds


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty temporary file, which replaces path once the block ends without an error.

    The temporary file has the same folder and suffix as path. Close it before the block ends.
    A link is followed, and a replaced file's permissions are preserved. Windows refuses to replace
    a read-only file: that raises PermissionError, and leaves the folder as it was.

    Examples
    --------
    >>> with atomic_path("note.txt") as temporary:
    ...     _ = temporary.write_text("whole")
    >>> Path("note.txt").read_text()
    'whole'
    """
    target = Path(os.path.realpath(path))
    temporary = _create_beside(target, Path(path))
    try:
        yield temporary
        with open(temporary, "rb+") as stream:  # Windows syncs only a file that is open for writing
            os.fsync(stream.fileno())
        with suppress(OSError):  # there may be no old file, or no permissions on this file system
            shutil.copymode(target, temporary)
        _replace(temporary, target)
    finally:
        _remove(temporary)
    _sync_folder(target.parent)


def _create_beside(target: Path, given: Path) -> Path:
    """Create the temporary file. An error names the user's path, which is the one that they can correct."""
    if target.is_dir():
        raise IsADirectoryError(f"Cannot write {given}: it is a folder.")
    if given.exists() and not given.is_file():  # the rename would put a plain file in its place
        raise OSError(f"Cannot write {given}: it is a pipe or a device. Give the name of a file.")
    temporary = target.with_name(f".partial-{secrets.token_hex(8)}{given.suffix}")
    try:
        temporary.touch(exist_ok=False)  # unlike mkstemp, this gives the permissions of any new file
    except FileNotFoundError:
        raise FileNotFoundError(f"Cannot write {given}: the folder {target.parent} does not exist.") from None
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(given)) from None
    return temporary


def _replace(temporary: Path, target: Path) -> None:
    for wait in _WAITS_FOR_READER:  # Windows refuses while a virus scanner or a viewer has either file open
        with suppress(PermissionError):
            return os.replace(temporary, target)
        time.sleep(wait)
    try:
        return os.replace(temporary, target)
    except OSError as error:  # name the user's file, and not the temporary one
        raise OSError(error.errno, error.strerror, str(target)) from None


def _remove(temporary: Path) -> None:
    with suppress(OSError):
        try:
            temporary.unlink()
        except PermissionError:  # Windows deletes no read-only file, and this one may have the old file's permissions
            temporary.chmod(stat.S_IREAD | stat.S_IWRITE)
            temporary.unlink()


def _sync_folder(folder: Path) -> None:
    """Make the rename survive a power cut. Windows and some network file systems cannot sync a folder."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
