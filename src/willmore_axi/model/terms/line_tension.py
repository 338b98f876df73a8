"""Line tension: ς × the length of each rim whose radius can change."""

import math

from willmore_axi.model.description import Coefficient, Description

TERM = Description(
    "line_tension",
    (Coefficient("line_tension", lengths=-1, energies=1),),
    rim=lambda x, c: 2 * math.pi * c["line_tension"] * x.r,
    acts_at=lambda end: end.moves[0],
)
