"""A polygon's discrete geometry, and the partition of its boundary."""

import numpy as np

from willmore_axi import checks
from willmore_axi.schemes.problem import projections
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.ends import Axis, Clamped, End, Free, Navier, Semifree

_PARTS = ("axis", "clamped", "navier", "semifree_z", "semifree_r", "free")


class Mesh:
    """What the schemes of §4 and §5 need of a polygon, from the code that they run. The arrays are read-only.

    Edge j goes from node j to the next, and on a torus the last edge goes back to node 0.

    Parameters
    ----------
    curve : Curve

    Attributes
    ----------
    curve : Curve
    length : array, shape (edges,)
    tau, nu : array, shape (edges, 2)
        The unit tangent and normal, (4.4).
    weight : array, shape (nodes,)
        Half the length of the edges at a node. The lumped product ``(f, g |X_ρ|)ʰ``, (4.2), is ``sum(weight * f * g)``.
    omega : array, shape (nodes, 2)
        The lumped projection of the normal, (4.5).
    v : array, shape (nodes, 2)
        Its unit vector, (4.6).
    Q : array, shape (nodes, 2, 2)
        v ⊗ v, but the identity at a rim, (4.7).
    boundary : dict of str to array
        The indices of the nodes in each part of ∂I: "axis" (∂₀I), "clamped" (∂_C I), "navier" (∂_N I),
        "semifree_z" (∂₁I), "semifree_r" (∂₂I) and "free" (∂_F I).

    Examples
    --------
    >>> mesh = wa.discrete.Mesh(wa.shapes.cap(edges=16))
    >>> mesh.Q[-1].tolist(), mesh.boundary["navier"].tolist()
    ([[1.0, 0.0], [0.0, 1.0]], [16])
    """

    def __init__(self, curve: Curve) -> None:
        checks.instance("curve", curve, Curve)
        with np.errstate(invalid="ignore"):
            mesh = geometry.make_mesh(curve.points, curve.periodic)
            self.v, self.Q = mesh.v, projections(mesh)
        if not np.isfinite(self.v).all():
            node = np.flatnonzero(~np.isfinite(self.v[:, 0]))[0]
            raise ValueError(f"The two edges at node {node} lie on top of each other, so it has no normal.")
        self.curve, self.length, self.tau, self.nu = curve, mesh.length, mesh.tau, mesh.nu
        self.weight, self.omega = mesh.weight, mesh.omega
        ends = list(zip((0, curve.edges), curve.ends or (), strict=False))
        self.boundary = {part: np.array([j for j, end in ends if _part(end) == part], np.intp) for part in _PARTS}
        for array in (self.length, self.tau, self.nu, self.weight, self.omega, self.v, self.Q, *self.boundary.values()):
            array.flags.writeable = False

    def __repr__(self) -> str:
        return f"Mesh({self.curve!r})"


def _part(end: End) -> str:
    if isinstance(end, Semifree):
        return f"semifree_{end.along}"
    names = {Axis: "axis", Clamped: "clamped", Navier: "navier", Free: "free"}
    return next(name for kind, name in names.items() if isinstance(end, kind))
