"""Running one task over a grid of parameters."""

from willmore_axi.sweeps.grid import sweep

__all__ = ["sweep"]
