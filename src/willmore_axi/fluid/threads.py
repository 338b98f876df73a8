"""Keeping BLAS to one thread while the fluid's matrices are built and factored.

They have only some hundreds of rows, and NumPy and SciPy each bring a pool of threads that spin while the other works.
With two cores, that made a budding flow five times slower.
"""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (the controller knows only the libraries that are loaded)
from threadpoolctl import ThreadpoolController

_FEW_PANELS = 4  # BLAS starts no threads for matrices this small, and setting a limit would take a twentieth of a step


def one_thread(panels: int) -> AbstractContextManager[Any]:
    """Return a context in which BLAS uses one thread, for work on so many panels."""
    limit: AbstractContextManager[Any] = _controller().limit(limits=1) if panels > _FEW_PANELS else nullcontext()
    return limit


@cache
def _controller() -> Any:
    return ThreadpoolController().select(user_api="blas")
