"""From formulas to the instructions of a tape."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from willmore_axi.elements.tape import OPERATIONS
from willmore_axi.model.formula import ZERO, Formula, Lookup, in_order
from willmore_axi.surface.geometry import Array, Indices


class Extent(NamedTuple):
    """Where a tape's instructions start, where those start that vary along the curve, and where they stop."""

    start: int
    body: int
    stop: int


class Compiler:
    """Writes tapes, one after another. The inputs have the first registers, and `names` are the slots' symbols.

    What is the same all along the curve comes first in a tape, and keeps its register, so it need be run only once.
    Any other register is used again after its last reader: linear scan, as in M. Poletto and V. Sarkar, ACM Trans.
    Program. Lang. Syst. 21 (1999) 895.
    """

    def __init__(self, inputs: Sequence[Formula], names: Sequence[str]) -> None:
        self._inputs, self._names = inputs, names
        self._varying = frozenset().union(*(each.symbols for each in inputs))
        self._code: list[tuple[int, ...]] = []
        self._constants: list[float] = []
        self._tables: dict[int, int] = {}  # where each starts among the constants, by its id
        self.registers = len(inputs)  # as many as any tape needs

    @property
    def code(self) -> Indices:
        """The instructions so far."""
        return np.array(self._code, np.intp)

    @property
    def constants(self) -> Array:
        """The numbers and the tables that they read."""
        return np.array(self._constants)

    def add(self, outputs: Sequence[Formula]) -> tuple[dict[Formula, int], Extent]:
        """Append a tape that computes the outputs. Return the register of each, and the tape's extent."""
        registers = {each: k for k, each in enumerate(self._inputs)}
        ordered = in_order([ZERO, *outputs], registers.__contains__)
        uniform = [each for each in ordered if not each.symbols & self._varying]
        ordered = uniform + [each for each in ordered if each.symbols & self._varying]
        kept = {*registers, *uniform, *outputs}
        last_reader = {operand: each for each in ordered for operand in each.operands}
        start, count = len(self._code), len(registers)
        unused: list[int] = []
        for each in ordered:
            if not unused:
                unused, count = [count], count + 1
            registers[each] = unused.pop()
            self._code.append((OPERATIONS.index(each.operation), registers[each], *self._operands(each, registers)))
            unused += [registers[x] for x in dict.fromkeys(each.operands) if last_reader[x] is each and x not in kept]
        self.registers = max(self.registers, count)
        return registers, Extent(start, start + len(uniform), len(self._code))

    def _operands(self, part: Formula, registers: dict[Formula, int]) -> tuple[int, int, int]:
        if part.operation == "constant":
            self._constants.append(part.label)
            return len(self._constants) - 1, 0, 0
        if part.operation == "symbol":
            return self._names.index(part.label), 0, 0
        first, second, third, *_ = *(registers[operand] for operand in part.operands), 0, 0
        if isinstance(lookup := part.label, Lookup):
            if id(lookup.table) not in self._tables:
                self._tables[id(lookup.table)] = len(self._constants)
                self._constants += lookup.table.tolist()
            third = self._tables[id(lookup.table)] + lookup.start
        return first, second, third
