"""willmore-axi export."""

from pathlib import Path

import willmore_axi as wa
from willmore_axi.cli.outputs import announce, claim
from willmore_axi.files.export import frame_paths


def export(path: Path, target: Path, overwrite: bool = False, **options: int) -> None:
    """Write a saved shape in the format that the target's suffix names."""
    result = wa.load(path)
    if isinstance(result, wa.Branch):
        raise ValueError(f"{path} holds a branch, which is many shapes. Export one of its curves from Python.")
    frames = frame_paths(result, target) if isinstance(result, wa.Run) and target.suffix.lower() == ".pvd" else []
    claim([target, *frames], overwrite)
    wa.export(result, target, **options)
    announce(target)
