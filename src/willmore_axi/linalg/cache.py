"""Compiled kernels on disk. A file that cannot be written, or has been damaged, costs only a compilation.

Checksums and fast loading need private parts of Numba, which any release may rename. So every use of one is guarded.
Without them a kernel has Numba's plain cache, or failing that none, and it still runs.
"""

import hashlib
import pickle
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import cloudpickle
import numba

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def keep_in(folder: str, dispatcher: Any) -> None:
    """Give a compiled function the best cache in this folder that the installed Numba allows."""
    settings: Any = numba.config
    with suppress(Exception):  # a private name is gone, or Numba cannot make its own folder inside ours
        users_folder, settings.CACHE_DIR = settings.CACHE_DIR, folder  # Numba reads this as it makes a cache
        try:
            dispatcher.enable_caching()
        finally:
            settings.CACHE_DIR = users_folder
        dispatcher._cache = KernelCache(dispatcher._cache)


class KernelCache:
    """A wrapper for Numba's cache of one function, which gives its files a checksum."""

    _told = False

    def __init__(self, plain: Any) -> None:
        self._plain, self._folder = plain, plain.cache_path
        with suppress(AttributeError):
            plain._cache_file = _CheckedFiles(Path(self._folder), plain._impl.filename_base)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._plain, name)

    def load_overload(self, *arguments: Any) -> Any:
        """Return a cached kernel, or None if it must be compiled."""
        with suppress(Exception):  # the shortcut starts Numba's runtime, but skips the compiler's slow imports
            from numba.core.runtime import rtsys

            signature, context = arguments
            rtsys.initialize(context)
            return self._plain._load_overload(signature, context)
        with suppress(Exception):
            return self._plain.load_overload(*arguments)
        return None

    def save_overload(self, *arguments: Any) -> None:
        """Cache a kernel, or print once why that failed. A warning would not do: a filter could make it an error."""
        try:
            self._plain.save_overload(*arguments)
        except OSError as error:
            self._tell(error.strerror, "Make room there, or set NUMBA_CACHE_DIR to another folder.")
        except Exception as error:
            self._tell(repr(error), f"Try another version of Numba than {numba.__version__}.")

    def _tell(self, cause: str | None, remedy: str) -> None:
        if not KernelCache._told:
            KernelCache._told = True
            print(
                f"willmore_axi: cannot keep the compiled solver in {self._folder} ({cause}), so the next run compiles "
                f"it again. {remedy}",
                file=sys.stderr,
            )


class _CheckedFiles:
    """One file for each signature: a checksum, and then the pickle.

    Numba's own files have no checksum, so it would run damaged machine code. With one, a write that is cut short
    or that races with another process needs no further care.
    """

    def __init__(self, folder: Path, stem: str) -> None:
        self.folder, self.stem = folder, stem

    def load(self, key: Any) -> Any:
        """Return what was saved under the key, or None if it is missing or damaged."""
        with suppress(OSError):
            data = self._path(key).read_bytes()
            checksum, pickled = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(pickled).digest():
                saved_key, kernel = pickle.loads(pickled)
                return kernel if saved_key == key else None
        return None

    def save(self, key: Any, kernel: Any) -> None:
        """Write a kernel, and leave no part of it on a full disk."""
        pickled = cloudpickle.dumps((key, kernel))
        try:
            self._path(key).write_bytes(hashlib.sha256(pickled).digest() + pickled)
        except OSError:
            self._path(key).unlink(missing_ok=True)
            raise

    def flush(self) -> None:
        """Forget every signature, as a dispatcher's ``recompile`` asks."""
        for path in self.folder.glob(f"{self.stem}.*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        digest = hashlib.sha256(repr((numba.__version__, key)).encode()).hexdigest()[:16]
        return self.folder / f"{self.stem}.{digest}.nbc"
