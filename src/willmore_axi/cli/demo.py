"""willmore-axi demo."""

from pathlib import Path

import willmore_axi as wa
from willmore_axi.cli.outputs import announce, claim, pyplot, write_picture

_KEPT = ("area", "volume")


def demo(output: Path = Path("out", "demo"), overwrite: bool = False) -> None:
    """Take two shapes through Helfrich flow, print their energies and conservation errors, and draw them."""
    picture = output / "demo.png"
    claim([picture], overwrite)
    print("Helfrich flow: the bending energy falls, while area and volume are kept.", flush=True)
    starts = {"Evans-Fung red cell": (wa.shapes.red_blood_cell(), 5.0), "5x1x5 disc": (wa.shapes.disc(), 0.2)}
    runs = {}
    for name, (start, t_end) in starts.items():
        runs[name] = wa.evolve(start, wa.Energy(), t_end=t_end, conserve=_KEPT, save_at=[t_end / 20])
        _report(name, runs[name])
    _draw(runs, picture)
    announce(picture)


def _report(name: str, run: wa.Run) -> None:
    start = run.snapshots[0]
    print(f"\n{name}, reduced volume {start.curve.reduced_volume:.3f}. {run.message}")
    print(f"  energy        {start.energy:.4f} -> {run.final.energy:.4f}")
    for quantity in _KEPT:
        drift = abs(run.history[quantity] / getattr(start.curve, quantity) - 1).max()
        print(f"  {quantity + ' drift':<14}{drift:.1e} (relative, the largest of any step)", flush=True)


def _draw(runs: dict[str, wa.Run], path: Path) -> None:
    figure = pyplot().figure(figsize=(13, 6.5), layout="constrained")
    for row, (name, run) in zip(figure.subfigures(len(runs)), runs.items(), strict=True):
        row.suptitle(name)
        grid = row.add_gridspec(1, 3, width_ratios=(4, 3, 3))
        wa.plot.profile(run, row.add_subplot(grid[0]), mirror=True)
        wa.plot.surface(run, row.add_subplot(grid[1], projection="3d"), cutaway=True)
        wa.plot.history(run, "energy", row.add_subplot(grid[2]))
    write_picture(figure, path)
