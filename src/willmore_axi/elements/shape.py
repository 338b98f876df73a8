"""A curve on a mesh of elements, with its forces."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from willmore_axi.elements import survey
from willmore_axi.elements.basis import POINTS, WEIGHTS, XI
from willmore_axi.elements.geometry import fill_fields, sample
from willmore_axi.elements.layout import COLUMNS, FIELDS, NODE_AREA, NODE_R, NODE_Z, WIDTH, Mesh, R
from willmore_axi.surface.geometry import Array, Indices

T = TypeVar("T")


class Size(NamedTuple):
    """A shape's extent, the length of its profile, its narrowest neck, and each element's length scale."""

    extent: float
    length: float
    neck: float  # the radius, or inf
    neck_z: float
    centre: float  # the mean of z over the surface
    area: float
    volume: float  # with each rim closed by a flat disc
    scales: Array


class GapEstimates(NamedTuple):
    """At each Gauss point: the nearest obstacle, the estimate of the gap to it, and that less the true gap."""

    bodies: Indices
    gaps: Array
    offsets: Array


class Shape:
    """The unknowns x on a mesh, laid out as in `layout`, in the solver's units. It is never changed.

    `error_data` is each element's input to the error indicator, from the last assembly, or zero. Among obstacles,
    `estimates` may hold the gaps that Newton's method treats as unknowns of their own.
    """

    estimates: GapEstimates | None = None

    def __init__(self, mesh: Mesh, x: Array, error_data: Array | None = None) -> None:
        self.mesh, self.x, self.elements = mesh, np.ascontiguousarray(x, float), len(mesh.shares)
        self.error_data = np.zeros((self.elements, 2)) if error_data is None else error_data
        self.first_slot = (self.elements + 1) * COLUMNS + len(mesh.regions)
        self.fields = np.empty((self.elements + len(mesh.sites), FIELDS, POINTS))  # of the elements, then of the sites
        self.valid = fill_fields(mesh, self.x, self.fields)
        self._size: Size | None = None
        self._memos: dict[str, Any] = {}

    def memo(self, key: str, compute: Callable[[], T]) -> T:
        """Return something that is derived from the shape, which is computed only once."""
        if key not in self._memos:
            self._memos[key] = compute()
        return self._memos[key]  # type: ignore[no-any-return]

    @property
    def rows(self) -> Array:
        """A row for each node."""
        return self.x[: (self.elements + 1) * COLUMNS].reshape(-1, COLUMNS)

    @property
    def lengths(self) -> Array:
        """Of each arc."""
        return self.x[(self.elements + 1) * COLUMNS : self.first_slot]

    @property
    def values(self) -> Array:
        """The multipliers and the parameters."""
        return self.x[self.first_slot :]

    @property
    def poles(self) -> list[int]:
        """The ends, 0 or −1, that lie on the axis."""
        return [end for end in (0, -1) if not self.rows[end, NODE_R]]

    def copy(self) -> "Shape":
        """Return the same shape with its own unknowns and fields, for Newton's method to overwrite."""
        shape = object.__new__(Shape)
        shape.mesh, shape.elements, shape.first_slot = self.mesh, self.elements, self.first_slot
        shape.x, shape.fields, shape.error_data = self.x.copy(), self.fields.copy(), self.error_data
        shape.valid, shape._size, shape._memos = self.valid, None, {}
        return shape

    def plus(self, change: Array) -> "Shape":
        """Return the shape with this added to its unknowns."""
        return Shape(self.mesh, self.x + change, self.error_data)

    def with_values(self, changes: Mapping[int, float]) -> "Shape":
        """Return the same curve with other multipliers or parameters in these slots."""
        x = self.x.copy()
        for slot, value in changes.items():
            x[self.first_slot + slot] = value
        return self.with_unknowns(x)

    def with_unknowns(self, x: Array) -> "Shape":
        """Return a shape whose unknowns differ from these only in what does not move the curve."""
        shape = Shape(self.mesh, x, self.error_data)
        shape.estimates = self.estimates
        return shape

    def stride(self, change: Array) -> float:
        """Return the size of a change, in radians or as a proportion."""
        return survey.stride(self.mesh, self.x, change)

    @property
    def size(self) -> Size:
        """Its extent, length and narrowest neck."""
        if self._size is None:  # cached_property's lock would cost as much as the measuring
            scales = np.empty(self.elements)
            self._size = Size._make((*survey.measure(self.mesh, self.fields, scales), scales))
        return self._size

    @cached_property
    def knots(self) -> Array:
        """The arc length at each node."""
        knots = np.zeros(self.elements + 1)
        self.field(WIDTH)[:, 0].cumsum(out=knots[1:])
        return knots

    @property
    def places(self) -> Array:
        """The arc length at each element's Gauss points."""
        return self.knots[:-1, None] + XI * self.field(WIDTH)

    def field(self, which: int) -> Array:
        """Return a field at each element's Gauss points."""
        return self.fields[: self.elements, which]

    @property
    def areas(self) -> Array:
        """The area that each Gauss point stands for."""
        return 2 * np.pi * WEIGHTS * self.field(WIDTH) * self.field(R)

    @property
    def centre(self) -> float:
        """The mean of z over the surface."""
        return self.size.centre

    def raised(self, height: float) -> "Shape":
        """Return the shape moved along the axis."""
        x = self.x.copy()
        x[NODE_Z : (self.elements + 1) * COLUMNS : COLUMNS] += height
        return Shape(self.mesh, x, self.error_data)

    def recounted(self) -> "Shape":
        """Return the shape with each node's area so far summed afresh, after moves that did not keep count of it."""
        x = self.x.copy()
        x[COLUMNS + NODE_AREA : (self.elements + 1) * COLUMNS : COLUMNS] = self.areas.sum(axis=1).cumsum()
        return self.with_unknowns(x)

    def sample(self, places: Array) -> Array:
        """Return ψ, r, z and dψ/ds at these arc lengths, as four rows."""
        out = np.empty((4, len(places)))
        sample(self.x, self.fields, self.knots, places, np.empty((3, POINTS + 1)), out)
        return out
