"""Tension: λ × area."""

from willmore_axi.model.description import Coefficient, Description

TERM = Description("tension", (Coefficient("tension", lengths=-2, energies=1),), density=lambda x, c: c["tension"])
