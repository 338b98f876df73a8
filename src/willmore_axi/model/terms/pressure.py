"""Pressure: −pressure × the volume, with each rim closed by a flat disc."""

from willmore_axi.model.description import Coefficient, Description
from willmore_axi.model.held import HELD

TERM = Description(
    "pressure",
    (Coefficient("pressure", lengths=-3, energies=1, is_load=True),),
    density=lambda x, c: -c["pressure"] * HELD["volume"].density(x),
)
