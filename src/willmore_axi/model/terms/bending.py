"""Bending: α/2 ∫(k_m − ϰ̄)² dA."""

from willmore_axi.model.description import Coefficient, Description

TERM = Description(
    "bending",
    (
        Coefficient("bending_rigidity", lengths=0, energies=1, default=1.0, least=0.0, positive=True),
        Coefficient("spontaneous_curvature", lengths=-1, energies=0),
    ),
    density=lambda x, c: c["bending_rigidity"] / 2 * (x.mean_curvature - c["spontaneous_curvature"]) ** 2,
    pulls_rims=False,  # a free rim takes the preferred curvature, and then has no energy to shed
)
