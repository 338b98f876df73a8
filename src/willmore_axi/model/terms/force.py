"""An axial force: −force × the height of the first end over the last."""

from willmore_axi.model.description import Coefficient, Description
from willmore_axi.model.held import rise

TERM = Description(
    "force",
    (Coefficient("force", lengths=-1, energies=1, is_load=True),),
    density=lambda x, c: -c["force"] * rise(x),
    exactly=lambda curve, c: -c["force"] * curve.height,
    objection=lambda ends: None if ends else "a torus has no ends for it to act on",
)
