"""A `Problem`, and the same problem in other units, shifted along the axis, or mirrored."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import willmore_axi as wa


class Units(NamedTuple):
    """The size of a problem and its bending rigidity, as numbers in one system of units."""

    length: float
    rigidity: float


UNITS = {"reduced units": Units(1.0, 1.0), "nm and pN": Units(250.0, 82.0), "SI": Units(7e-6, 8.2e-20)}

# The numbers whose unit has each pair of powers, of length and of energy. A number with a new name needs an entry here.
_DIMENSIONS = {
    (0, 0): "reduced_volume",
    (1, 0): "height z radius thickness lip reach ade_reference spread",
    (2, 0): "area width",
    (3, 0): "volume",
    (-1, 0): "spontaneous_curvature",
    (0, 1): "bending_rigidity gaussian_rigidity kT",
    (2, 1): "quartic_rigidity",
    (-1, 1): "force line_tension load",
    (-2, 1): "tension ade_rigidity adhesion strength modulus shear",
    (-3, 1): "pressure suction",
    (-4, 1): "weight stiffness",
}
POWERS = {name: powers for powers, names in _DIMENSIONS.items() for name in names.split()}

# What changes sign in a mirror. A closed surface keeps its outward normal, and starts at its new top pole. An open one
# keeps the order of its points, so the normal changes sides.
_ODD_IF_CLOSED = {"z", "load", "weight"}
_ODD_IF_OPEN = {"z", "load", "spontaneous_curvature", "ade_reference", "height", "force", "volume", "pressure"}
_OPPOSITE = {"above": "below", "below": "above"}

Rule = Callable[[str, Any], Any]  # from the last word of a name, and its value, to the new value


@dataclass(frozen=True)
class Problem:
    """The arguments of `find_equilibrium`, and the branch to follow from its result."""

    curve: wa.Curve
    energy: wa.Energy
    held: Mapping[str, float] = field(default_factory=dict)
    parameter: str = "tension"
    to: float = 0.0
    length: float = 1.0  # a typical size

    def solve(self, **options: Any) -> wa.Equilibrium:
        return wa.find_equilibrium(self.curve, self.energy, **self.held, **options)

    def follow(self) -> wa.Branch:
        return wa.follow_branch(self.solve(), self.parameter, to=self.to)

    def setting(self, **coefficients: Any) -> Self:
        """Return a copy with other fields of the energy."""
        return dataclasses.replace(self, energy=dataclasses.replace(self.energy, **coefficients))

    def adding(self, **extras: Any) -> Self:
        return self.setting(extras={**self.energy.extras, **extras})

    def holding(self, **held: float) -> Self:
        return dataclasses.replace(self, held={**self.held, **held})

    def scaled_start(self, factor: float) -> Self:
        """Return a copy whose start has another size. What is held stays."""
        return dataclasses.replace(self, curve=bare(self.curve, scale=factor))

    def unit(self, name: str) -> float:
        """Return the natural size of the number with this name."""
        lengths, energies = POWERS[last_word(name)]
        return self.length**lengths * self.energy.bending_rigidity**energies

    def in_units(self, units: Units) -> Self:
        length, rigidity = units.length / self.length, units.rigidity / self.energy.bending_rigidity

        def convert(name: str, value: Any) -> Any:
            if isinstance(value, wa.Curve):
                return bare(value, scale=length)
            if isinstance(value, str):
                return value
            return value * length ** POWERS[name][0] * rigidity ** POWERS[name][1]

        return dataclasses.replace(self._mapped(convert), length=units.length)

    def shifted(self, distance: float) -> Self:
        """Return a copy that lies higher. A pressure makes up for the work against gravity, so the energy stays."""
        moved = self._mapped(lambda name, value: value + distance if name == "z" else value)
        weight = sum(part.weight for part in self.energy.extras.values() if isinstance(part, wa.Gravity))
        moved = moved.setting(pressure=self.energy.pressure + weight * distance)
        return dataclasses.replace(moved, curve=bare(self.curve, shift=distance))

    def mirrored(self) -> Self | None:
        """Return the image in z = 0, if it has one.

        A pipette opens only downward, domains count from the top pole, and an open surface's volume would be negative.
        """
        has_pipette = any(hasattr(part, "suction") for part in self.energy.extras.values())
        has_solute = any(isinstance(part, wa.Solute) for part in self.energy.extras.values())
        if has_pipette or (self.energy.domains if self.curve.closed else has_solute):
            return None
        odd = _ODD_IF_CLOSED if self.curve.closed else _ODD_IF_OPEN

        def reflect(name: str, value: Any) -> Any:
            if isinstance(value, wa.Curve):
                return bare(value, scale=(1, -1))
            if isinstance(value, str):
                return _OPPOSITE.get(value, value)
            return -value if name in odd else value

        return self._mapped(reflect)

    def _mapped(self, rule: Rule) -> Self:
        return dataclasses.replace(
            self,
            curve=rule("curve", self.curve),
            energy=_rebuilt("energy", self.energy, rule),
            held=_rebuilt("held", self.held, rule),
            to=rule(last_word(self.parameter), self.to),
        )


def last_word(name: str) -> str:
    return name.rpartition(".")[2]


def bare(curve: wa.Curve, scale: Any = 1.0, shift: float = 0.0) -> wa.Curve:
    """Return a curve that has only the points and ends of this one, as if read from a table."""
    ends = None if curve.periodic else curve.ends
    return wa.Curve(curve.points * scale + (0.0, shift), ends, periodic=curve.periodic)


def numbers_of(part: Any, prefix: str = "") -> dict[str, float]:
    """Return the numbers of an energy that are not zero, by their dotted names."""
    numbers = {}
    for name, value in _arguments(part).items():
        if isinstance(value, Mapping):
            for key, inner in value.items():
                numbers |= numbers_of(inner, f"{prefix}{key}.")
        elif isinstance(value, float) and value:
            numbers[prefix + name] = value
    return numbers


def _arguments(part: Any) -> Mapping[str, Any]:
    if isinstance(part, wa.Term):
        return part.parameters
    return {each.name: getattr(part, each.name) for each in dataclasses.fields(part) if each.init}


def _rebuilt(name: str, value: Any, rule: Rule) -> Any:
    """Return a copy of an energy, or of any part of one, with the rule applied to each number, word and curve in it."""
    if value is None:
        return None
    if isinstance(value, int | float | str | wa.Curve):
        return rule(name, value)
    if isinstance(value, Mapping):
        return {key: _rebuilt(key, inner, rule) for key, inner in value.items()}
    arguments = _rebuilt(name, _arguments(value), rule)
    return wa.Term(value.function, **arguments) if isinstance(value, wa.Term) else type(value)(**arguments)
