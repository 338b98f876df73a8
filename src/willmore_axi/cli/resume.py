"""willmore-axi resume."""

from functools import partial
from itertools import count
from pathlib import Path

import willmore_axi as wa
from willmore_axi.cli.outputs import Outputs, claim, follow_flow, outputs_at


def resume(path: Path, t_end: float | None = None, output: Path | None = None, overwrite: bool = False) -> None:
    """Continue a saved run. Write it under its own name with --overwrite, and otherwise under an unused one."""
    path.stat()  # a mistyped path must not leave a new folder behind
    folder = output or path.parent
    files = outputs_at(folder, path.stem) if overwrite else _unused(folder, path.stem)
    claim(files, overwrite)
    follow_flow(partial(wa.resume, path, t_end=t_end), files)


def _unused(folder: Path, stem: str) -> Outputs:
    """Return the first of RUN, RUN-2, RUN-3… that has no files yet."""
    choices = (outputs_at(folder, stem if number == 1 else f"{stem}-{number}") for number in count(1))
    return next(files for files in choices if not any(path.exists() for path in files))
