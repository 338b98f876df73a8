"""Where results go, and the files that each kind gives."""

from collections.abc import Callable, Iterable
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, NamedTuple

import numpy as np

import willmore_axi as wa
from willmore_axi.cli.arguments import PROGRAM
from willmore_axi.files.atomic import atomic_path

_SKETCHES = 4  # small shapes along a branch


class Outputs(NamedTuple):
    """The three files of one result."""

    saved: Path
    table: Path
    picture: Path


def outputs_at(folder: Path, stem: str) -> Outputs:
    """Return the paths of a result's files."""
    return Outputs(*(folder / f"{stem}{suffix}" for suffix in (".npz", ".csv", ".png")))


def claim(paths: Iterable[Path], overwrite: bool) -> None:
    """Make sure, before any work, that these files can be written and that none is replaced without --overwrite."""
    paths = list(paths)
    for path in paths:
        if path.exists() and not path.is_file():
            raise ValueError(f"{path} is a folder or a device. Choose another place for the output.")
        if path.exists() and not overwrite:
            raise ValueError(f"{path} exists. Pass --overwrite to replace it, or choose another place.")
    for folder in {path.parent for path in paths}:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=folder).close()
        except OSError as error:
            raise ValueError(f"Cannot write in the folder {folder}: {error.strerror}.") from None


def pyplot() -> Any:
    """Return pyplot, set to draw without a display."""
    import matplotlib.pyplot as plt

    plt.switch_backend("Agg")
    return plt


def write_picture(figure: Any, path: Path) -> None:
    """Write a figure as a PNG, and close it."""
    with atomic_path(path) as temporary:
        figure.savefig(temporary, dpi=130)
    pyplot().close(figure)


def announce(*paths: Path) -> None:
    """Say what has been written."""
    print("Wrote", ", ".join(map(str, paths)))


def follow_flow(flow: Callable[..., wa.Run], files: Outputs) -> None:
    """Run a flow with its result as the checkpoint, and write its outputs, even if the solver breaks down."""
    before = _identity(files.saved)
    try:
        run = flow(checkpoint=files.saved)
    except wa.SolverError as error:
        if error.run is not None:
            _write_up(error.run, files)
        raise
    except KeyboardInterrupt as interrupt:
        if _identity(files.saved) != before:
            for stale in (files.table, files.picture):  # they show the run that has been overwritten
                stale.unlink(missing_ok=True)
            interrupt.add_note(f'To go on: {PROGRAM} resume "{files.saved}" --overwrite')
        raise
    print(run.message)
    print(f"energy {run.snapshots[0].energy:.8g} -> {run.final.energy:.8g}")
    _write_up(run, files)


def _identity(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_ino, path.stat().st_mtime_ns) if path.exists() else None


def _write_up(run: wa.Run, files: Outputs) -> None:
    wa.save(run, files.saved)  # a checkpoint that fails only warns, and here that must be an error
    rows = np.column_stack(list(run.history.values())).tolist()
    lines = [",".join(run.history), *(",".join(map(repr, row)) for row in rows), ""]
    with atomic_path(files.table) as temporary:
        temporary.write_text("\n".join(lines), encoding="utf-8")
    pyplot()
    write_picture(wa.plot.summary(run), files.picture)
    announce(*files)


def write_equilibrium(find: Callable[[], wa.Equilibrium], files: Outputs) -> None:
    """Find an equilibrium, and write it, its profile and its picture."""
    shape = find()
    print(shape)
    wa.save(shape, files.saved)
    wa.export(shape, files.table)
    try:
        print(f"Stability: {(verdict := str(shape.stability()))}.")
    except (ValueError, wa.SolverError) as refusal:
        print(f"Stability is not known. {refusal}")
        verdict = f"{shape.unstable_modes} unstable axisymmetric modes"
    figure = pyplot().figure(figsize=(10, 7), layout="constrained")
    figure.suptitle(f"energy {shape.energy:.8g}, {verdict}")
    grid = figure.add_gridspec(2, 2, height_ratios=(9, 5))
    wa.plot.profile(shape, figure.add_subplot(grid[0]), mirror=True)
    wa.plot.surface(shape, figure.add_subplot(grid[1], projection="3d"), cutaway=True)
    wa.plot.along(shape, "curvatures", figure.add_subplot(grid[2]))
    wa.plot.along(shape, "local_tension", figure.add_subplot(grid[3]))
    write_picture(figure, files.picture)
    announce(*files)


def write_branch(follow: Callable[[], wa.Branch], files: Outputs) -> None:
    """Follow a branch, and write its outputs, even if the continuation fails partway."""
    try:
        branch = follow()
    except wa.SolverError as error:
        if error.branch is not None:
            _write_up_branch(error.branch, files)
        raise
    print(branch.message, branch, *branch.special_points, sep="\n")
    _write_up_branch(branch, files)


def _write_up_branch(branch: wa.Branch, files: Outputs) -> None:
    wa.save(branch, files.saved)
    wa.export(branch, files.table)
    try:
        lines = [f"Stability: {branch.stable.sum()} of {len(branch.stable)} points are stable.", *branch.instabilities]
        all_modes = True
    except (ValueError, wa.SolverError) as refusal:
        lines, all_modes = [f"Stability is not known. {refusal}"], False
    print(*lines, sep="\n")
    figure, ax = pyplot().subplots(figsize=(7.5, 4.5), layout="constrained")
    wa.plot.branches(branch, ax, shapes=_SKETCHES, all_modes=all_modes)
    write_picture(figure, files.picture)
    announce(*files)
