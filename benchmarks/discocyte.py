"""The discocyte at reduced volume 0.65, to 1e-6, against solve_bvp and Surface Evolver; and the cost of a branch."""

import shutil
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
from peers import discocyte_bvp
from timing import best_times, verdict

import willmore_axi as wa

UNIT = 8 * np.pi
find = partial(wa.find_equilibrium, energy=wa.Energy(), area=4 * np.pi, reduced_volume=0.65, tolerance=1e-6)


def evolver(program: str, command: str) -> str:
    datafile = Path(__file__).parent / "peers" / "discocyte.fe"
    return subprocess.run([program, datafile], input=command, capture_output=True, text=True, timeout=120).stdout


def report(name: str, seconds: float, energy: float, ratio: str = "") -> None:
    print(f"  {name:<28} {1e3 * seconds:6.2f} ms  error {energy / discocyte_bvp.KNOWN_ENERGY - 1:8.1e} {ratio}")


def main() -> None:
    print("The discocyte at reduced volume 0.65")
    from_cell, from_spheroid = partial(find, wa.shapes.red_blood_cell()), partial(find, wa.shapes.spheroid(2, 1))
    bvp = partial(discocyte_bvp.solve, discocyte_bvp.TOL_FOR_1E6)
    theirs, cell, spheroid, drawn = best_times(
        bvp, from_cell, from_spheroid, lambda: from_cell().curve.points, rounds=50, in_a_row=4
    )
    report("solve_bvp", theirs, bvp())
    report("from the red cell", cell, from_cell().energy / UNIT, verdict(theirs / cell, 12))
    report("  with its polygon drawn", drawn, from_cell().energy / UNIT, f"{theirs / drawn:7.3g}x")
    report("from a 2:1 spheroid", spheroid, from_spheroid().energy / UNIT, verdict(theirs / spheroid, 10))
    if program := shutil.which("evolver") or shutil.which("evolver-nox"):
        solve = partial(evolver, program, "run(8); quit 0\n")
        whole, loading = best_times(solve, partial(evolver, program, "quit 0\n"), rounds=10)
        energy = float([word for word in solve().split() if word.startswith("1.82")][-1])
        report("Evolver, less its start-up", whole - loading, energy, verdict((whole - loading) / cell, 100))
    else:
        print("  Surface Evolver is not installed, so its row is skipped.")

    print("Branches, special points included, against solve_bvp")
    oblates = partial(wa.follow_branch, find(wa.shapes.spheroid(2, 1), reduced_volume=0.9), "reduced_volume", to=0.5)
    prolates = partial(wa.follow_branch, find(wa.shapes.spheroid(1, 2), reduced_volume=0.9), "reduced_volume", to=0.5)
    branches = {
        "oblates": oblates,
        "prolates": prolates,
        "stomatocytes": partial(wa.switch_branch, oblates().special_points[0], to=0.5),
    }
    theirs, *times = best_times(bvp, *branches.values(), rounds=40)
    for (name, follow), seconds in zip(branches.items(), times, strict=True):
        points = len(follow().parameter)
        ratio = verdict(theirs * points / seconds, 30) if name == "oblates" else ""
        print(f"  {name:<14} {points:>4} points  {1e3 * seconds / points:.2f} ms a point {ratio}")
    (seconds,) = best_times(lambda: [curve.points for curve in oblates().curves], rounds=40)
    print(f"  oblates with every polygon drawn: {1e3 * seconds / len(oblates().curves):.2f} ms a point")


if __name__ == "__main__":
    main()
