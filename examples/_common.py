"""What the examples share: the command line, printed comparisons, and pictures.

"The paper" is J. W. Barrett, H. Garcke, R. Nürnberg, "Stable approximations for axisymmetric Willmore flow
for closed and open surfaces", arXiv:1911.01132.

An example is any script here whose name has no leading underscore. It ends with
``if __name__ == "__main__": main(Example.from_command_line(__doc__))``. One whose docstring mentions
``--refined`` takes that flag too.
"""

import argparse
import sys
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

import willmore_axi as wa


@dataclass(frozen=True)
class Example:
    """One run of an example script, with the options that it was given."""

    name: str
    out: Path
    quick: bool
    refined: bool = False

    @classmethod
    def from_command_line(cls, description: str) -> "Example":
        """Read the options, and make the folder for the pictures."""
        parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
        parser.add_argument("--quick", action="store_true", help="take seconds, with smaller runs where need be")
        parser.add_argument("--out", type=Path, default="out", metavar="FOLDER", help="for pictures (default: out)")
        if "--refined" in description:
            parser.add_argument("--refined", action="store_true", help="go on with 4096 edges")
        options = parser.parse_args()
        try:
            options.out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            parser.error(f"--out must be a folder that can be made, not {options.out}: {error.strerror}.")
        plt.switch_backend("agg")
        if hasattr(sys.stdout, "reconfigure"):  # a Windows pipe has no Greek letters
            sys.stdout.reconfigure(errors="replace")
        print(description.splitlines()[0])
        if options.quick:
            print("With --quick, runs may be coarser or shorter than those that they are compared with.")
        return cls(Path(sys.argv[0]).stem, **vars(options))

    def save(self, figure: Figure, suffix: str = "") -> None:
        """Write a figure as a PNG named after the script, and close it."""
        path = self.out / f"{self.name}{suffix}.png"
        figure.savefig(path, dpi=60 if self.quick else 150)
        plt.close(figure)
        print(f"Wrote {path}")

    def animate(self, run: wa.Run, view: str) -> None:
        """Write a run as a GIF named after the script."""
        path = self.out / f"{self.name}.gif"
        wa.plot.animate(run, path, view=view)
        print(f"Wrote {path}")


def report(what: str, ours: float | str, expected: float | str = "", *, source: str = "paper") -> None:
    """Print one of our results, beside the paper's if it has one."""
    shown = ours if isinstance(ours, str) else f"{ours:.5g}"
    beside = f"  {source}: {expected}" if expected != "" else ""
    print(f"  {what:<52}  {shown:<12}{beside}".rstrip(), flush=True)


def as_far_as_it_goes(curve: wa.Curve, energy: wa.Energy, **options: object) -> wa.Run:
    """Return the run of a scheme that is expected to break down, up to its last good state."""
    try:
        return wa.evolve(curve, energy, **options)
    except wa.SolverError as error:
        print(f"  {error}")
        return error.run


def panels(runs: dict[str, wa.Run], *, mirror: bool = False, cutaway: bool = False) -> Figure:
    """Return a figure with a row for each titled run: its snapshots, its last surface and its energy."""
    figure = plt.figure(figsize=(10.5, 3.0 * len(runs)), layout="constrained")
    grid = figure.add_gridspec(len(runs), 3, width_ratios=(4, 3, 3))
    for row, (title, run) in enumerate(runs.items()):
        wa.plot.profile(run, figure.add_subplot(grid[row, 0]), mirror=mirror).set_title(title)
        wa.plot.surface(run, figure.add_subplot(grid[row, 1], projection="3d"), cutaway=cutaway)
        wa.plot.history(run, "energy", figure.add_subplot(grid[row, 2]))
    return figure


def least_radius(run: wa.Run) -> float:
    """Return how near the last shape comes to the axis."""
    return float(run.final.curve.points[:, 0].min())


def centre_and_radius(run: wa.Run) -> tuple[float, float]:
    """Return those of the circle that spans the same r as the last profile."""
    r = run.final.curve.points[:, 0]
    return float(r.max() + r.min()) / 2, float(r.max() - r.min()) / 2
