"""Progress bars that appear only where someone is watching."""

import sys
from typing import Any

from willmore_axi import checks


def progress_bar(progress: bool | None, **options: Any) -> Any:
    """Return a tqdm bar. With progress None it shows on a terminal or in a notebook, once the work is slow."""
    if progress is None:
        progress = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        options.setdefault("delay", 0.5)
    from tqdm import tqdm

    return tqdm(disable=not checks.flag("progress", progress), **options)
