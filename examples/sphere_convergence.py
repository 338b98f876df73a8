"""Tables 1 and 2: the errors of both schemes on a growing sphere.

The paper states dt = 0.1 h², but its digits are those of dt = 1/J², with the L² norm weighted by the edges of
the step before. This script does the same. The paper's orders are by the longest edge, and those of `eoc_table` by J,
so they can differ in the last digit.
"""

import matplotlib.pyplot as plt
import numpy as np
from _common import Example, report

import willmore_axi as wa

ENERGY = wa.Energy(spontaneous_curvature=-1.0)
SCHEMES = {"κ": wa.Kappa, "κ_S": wa.KappaS}
NORMS = ("maximum", "L2", "L1")
PRINTED = {  # edges: maximum error, its order, L² error, its order, final edge ratio
    "κ": {
        32: ("1.3951e-02", "", "7.3622e-03", "", "1.06"),
        64: ("4.1092e-03", "1.76", "1.8232e-03", "2.02", "1.06"),
        128: ("1.1867e-03", "1.79", "4.5434e-04", "2.00", "1.06"),
        256: ("3.3690e-04", "1.82", "1.1347e-04", "2.00", "1.06"),
        512: ("9.4318e-05", "1.84", "2.8358e-05", "2.00", "1.06"),
    },
    "κ_S": {
        32: ("1.5595e-02", "", "9.8711e-03", "", "2.79"),
        64: ("5.5381e-03", "1.49", "2.7237e-03", "1.86", "3.32"),
        128: ("1.9703e-03", "1.49", "7.5278e-04", "1.86", "3.96"),
        256: ("7.0062e-04", "1.49", "2.0783e-04", "1.86", "4.72"),
        512: ("2.4888e-04", "1.49", "5.7280e-05", "1.86", "5.61"),
    },
}


def edge_lengths(points: np.ndarray) -> np.ndarray:
    """Return the lengths of the edges of a polygon, or of a stack of them."""
    return np.linalg.norm(np.diff(points, axis=-2), axis=-1)


def sphere_errors(scheme: type, edges: int) -> tuple[np.ndarray, wa.Curve]:
    """Return the NORMS of the error in the radius, each at its worst step, and the curve at t = 1."""
    radii = wa.discrete.sphere_radius(ENERGY, np.arange(1, edges**2 + 1) / edges**2)
    curve = wa.shapes.uneven_sphere(edges=edges)
    stepper = wa.Stepper(curve, ENERGY, scheme=scheme(1 / edges**2))
    worst = np.zeros(len(NORMS))
    for radius in radii.reshape(edges, edges, 1):  # J blocks of J steps, so that NumPy measures many steps at once
        states = [stepper.state, *(stepper.step() for _ in range(edges))]
        points = np.array([state.curve.points for state in states])
        error = np.abs(np.linalg.norm(points[1:], axis=-1) - radius)
        lengths = edge_lengths(points[:-1])
        l1, l2 = ((lengths * (e[:, 1:] + e[:, :-1]) / 2).sum(axis=1).max() for e in (error, error**2))
        worst = np.maximum(worst, (error.max(), np.sqrt(l2), l1))
    return worst, stepper.state.curve


def table(name: str, sizes: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Print one scheme's table, and return the longest start edges and the errors."""
    h = np.array([edge_lengths(wa.shapes.uneven_sphere(edges=edges).points).max() for edges in sizes])
    errors, distances = np.zeros((len(sizes), len(NORMS))), []
    exact = wa.shapes.sphere(wa.discrete.sphere_radius(ENERGY, 1.0), edges=1024)
    for row, edges in enumerate(sizes):
        errors[row], final = sphere_errors(SCHEMES[name], edges)
        distances.append(wa.discrete.distance(final, exact))
        *printed, ratio = PRINTED[name][edges]
        printed += ["", "2" if name == "κ_S" else ""]  # of L¹ the paper gives only this order
        for column, norm in enumerate(NORMS):
            report(f"{name}, J = {edges}: {norm} error", f"{errors[row, column]:.4e}", printed[2 * column])
            if row:
                order = np.log(errors[row, column] / errors[row - 1, column]) / np.log(h[row] / h[row - 1])
                report(f"{name}, J = {edges}: {norm} order", f"{order:.2f}", printed[2 * column + 1])
        report(f"{name}, J = {edges}: edge ratio", f"{final.edge_ratio:.2f}", ratio)
    print(wa.discrete.eoc_table(sizes, **dict(zip(NORMS, errors.T, strict=True)), final=distances))
    return h, errors


def main(example: Example) -> None:
    sizes = [32, 64] if example.quick else [32, 64, 128, 256, 512]
    figure, axes = plt.subplots(1, 2, figsize=(10.5, 4), sharey=True, layout="constrained")
    for name, ax in zip(SCHEMES, axes, strict=True):
        h, errors = table(name, sizes)
        for norm, values, style in zip(NORMS, errors.T, ("o-", "s--", "^-."), strict=True):
            ax.loglog(h, values, style, label=f"{norm} error", markerfacecolor="white", markersize=8)
        printed = np.array([PRINTED[name][edges] for edges in sizes])[:, [0, 2]].astype(float)
        ax.loglog(np.repeat(h, 2), printed.ravel(), "k+", label="paper")
        ax.loglog(h, 0.25 * h**2, ":", color="0.5", label="order 2")
        ax.set_xticks(h, [f"{value:.3f}" for value in h])
        ax.set_xticks([], minor=True)
        ax.set(title=f"{name} scheme", xlabel="longest edge at the start")
    axes[0].set_ylabel("error in the radius")
    axes[0].legend(frameon=False)
    example.save(figure)


if __name__ == "__main__":
    main(Example.from_command_line(__doc__))
