"""willmore-axi export."""

from pathlib import Path
from typing import Any

import willmore_axi as wa
from willmore_axi.cli.outputs import announce, claim
from willmore_axi.files.export import frame_paths


def export(path: Path, target: Path, overwrite: bool = False, **options: Any) -> None:
    """Write a saved result in the format that the target's suffix names."""
    result = wa.load(path)
    result = result.equilibrium if isinstance(result, wa.Fit) else result
    frames = frame_paths(result, target) if isinstance(result, wa.Run) and target.suffix.lower() == ".pvd" else []
    claim([target, *frames], overwrite)
    wa.export(result, target, **options)
    announce(target)
