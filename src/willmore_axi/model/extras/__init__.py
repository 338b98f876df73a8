"""What `Energy(extras=...)` can hold, a file each. Listing a kind here lets files and case files hold it too."""

from willmore_axi.model.extras.gravity import Gravity
from willmore_axi.model.parts import Part

EXTRAS: tuple[type[Part], ...] = (Gravity,)
