"""What a flow in a fluid remembers of its last steps: a Past of its unknowns, each followed by the traction."""

import numpy as np

from willmore_axi.elements.basis import POINTS
from willmore_axi.elements.shape import Shape
from willmore_axi.flow.bdf import Past, Prediction, past_from
from willmore_axi.fluid.balance import travel_of
from willmore_axi.fluid.remeshing import resampled, transferred
from willmore_axi.surface.geometry import Array


def joined(unknowns: Array, traction: Array) -> Array:
    """Return the values that a Past holds for one time."""
    return np.concatenate([unknowns, traction.ravel()])


def parted(values: Array, like: Shape) -> tuple[Shape, Array]:
    """Undo joined, for values on the mesh of this shape."""
    return Shape(like.mesh, values[: len(like.x)]), values[len(like.x) :].reshape(like.elements, 2, POINTS)


def coasting(past: Past, shape: Shape, speed: float, dt: float) -> Prediction:
    """Return the prediction of order 0: the shape only travels, and its forces go on changing as they did."""
    rates = past.differences[1].copy()
    rates[: shape.first_slot] = speed * travel_of(shape)[: shape.first_slot]
    return Prediction(past.differences[0] + dt * rates, rates, 1 / dt)


def remeshed(past: Past, order: int, old: Shape, new: Shape, dt: float) -> Past:
    """Return, on the mesh of new, enough of a past for this order. old and new are the present shape on two meshes."""

    def moved(values: Array) -> Array | None:
        earlier, traction = parted(values, old)
        unknowns = transferred(earlier, old, new)
        return None if unknowns is None else joined(unknowns, resampled(traction, old, new))

    if whole := past.mapped(moved, order, float(past.ages[order]) / order or dt):
        return whole
    # A feature that has only just been pinned may be absent from the earlier shapes. The flow then starts afresh.
    values = joined(new.x, resampled(parted(past.differences[0], old)[1], old, new))
    return past_from(values, np.zeros(len(values)))


def packed(past: Past, shape: Shape, multipliers: int) -> dict[str, Array]:
    """Return a past as named arrays, without the model's parameters."""
    kept, tractions = past.differences[:, : shape.first_slot + multipliers], past.differences[:, len(shape.x) :]
    return {"ages": past.ages, "past": kept, "tractions": tractions}


def unpacked(arrays: dict[str, Array], shape: Shape, multipliers: int) -> Past:
    """Undo packed, for a flow that stands at this shape."""
    if arrays["past"].shape[1] != shape.first_slot + multipliers:
        raise ValueError("The saved run is damaged: restart_past does not match its mesh and its model.")
    parameters = np.zeros((len(arrays["ages"]), len(shape.values) - multipliers))
    parameters[0] = shape.values[multipliers:]
    return Past(arrays["ages"], np.hstack([arrays["past"], parameters, arrays["tractions"]]))
