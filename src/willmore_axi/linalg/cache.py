"""Compiled kernels on disk. A file that cannot be written, or has been damaged, costs only a compilation."""

import hashlib
import pickle
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(FunctionCache):
    """Numba's cache of one function, in files that carry a checksum."""

    _told = False

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(Path(self.cache_path), self._impl.filename_base)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return a kept kernel, if there is one. It needs Numba's runtime, but not the compiler's slow imports."""
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        """Keep a compiled kernel, or say once why not. That is no warning, which a filter could make an error."""
        try:
            super().save_overload(sig, data)
        except OSError as error:
            if not KernelCache._told:
                KernelCache._told = True
                print(
                    f"willmore_axi: cannot keep the compiled solver in {self.cache_path} ({error.strerror}), so the "
                    "next run compiles it again. Make room there, or set NUMBA_CACHE_DIR to another folder.",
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
        """Return what was saved under the key, or None if that is not there whole."""
        with suppress(OSError):
            data = self._path(key).read_bytes()
            checksum, pickled = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(pickled).digest():
                saved_key, kernel = pickle.loads(pickled)
                return kernel if saved_key == key else None
        return None

    def save(self, key: Any, kernel: Any) -> None:
        """Write a kernel, and leave no part of it on a full disk."""
        pickled = dumps((key, kernel))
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
