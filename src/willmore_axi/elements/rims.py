"""How rims slide along their own surface, where the model has no friction."""

import math

from willmore_axi.elements.chain import Chain, Setting, make_chain
from willmore_axi.schemes.problem import Boundary
from willmore_axi.surface.geometry import Array

_LOOSE_RIM = (
    " The model does not fix how fast a rim like this slides along the surface, so the course of the flow"
    " depends on the mesh, and the scheme's usual accuracy does not hold."
)


def end_slips(chain: Chain, setting: Setting) -> tuple[float, float]:
    """Return each end's friction along the curve, over its normal friction, which is of order h.

    The model has no such friction, and the paper's Q = Id leaves first order. So where the model fixes how a rim
    slides, the friction is of order h², only to keep the step well posed. A free rim on which nothing pulls gets
    one of order 1, and moves along its normal, as in the limit of the paper's schemes. A loose rim keeps the
    paper's. On a ring, a large friction at one node stops the mesh from spinning.
    """
    first, last = chain.shares[[0, -2]].tolist()
    if setting.periodic:
        return 1e3 / first, 0.0

    def slip(end: Boundary, share: float) -> float:
        if end.free and has_loose_rim(setting):
            return 1 / (share * chain.edges)
        return 1 / share if end.free and not setting.area else share / 10

    return slip(setting.ends[0], first), slip(setting.ends[1], last)


def has_loose_rim(setting: Setting) -> bool:
    """Return whether something pulls a free rim along the surface, and no constraint says how far it slides."""
    energy, free_rims = setting.energy, sum(end.free for end in setting.ends)
    if setting.area:
        return free_rims == 2
    pulls = (energy.tension, energy.ade_rigidity, energy.gaussian_rigidity, energy.line_tension)
    return free_rims > 0 and any(pulls)


def _lies_along_its_track(points: Array, setting: Setting) -> bool:
    """Return whether the surface is tangent to a semifree rim's track, so that the rim slides as a free one does."""
    for side, end in enumerate(setting.ends):
        if end.hinged and end.moves_r != end.moves_z:
            angle = make_chain(points, setting).rows[-side, 2]
            if abs(math.sin(angle) if end.moves_r else math.cos(angle)) < 0.05:
                return True
    return False


def caveat_of(points: Array, setting: Setting) -> str:
    """Return the sentence that a flow's message needs if a rim is loose, in any scheme."""
    loose = has_loose_rim(setting) or _lies_along_its_track(points, setting)
    return _LOOSE_RIM if loose else ""
