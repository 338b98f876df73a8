"""The solvers that a case file can call. Each has a table named after its function, whose keys are its options."""

from collections.abc import Callable
from typing import Any, NamedTuple

from willmore_axi.cli.fits import write_fit
from willmore_axi.cli.outputs import Outputs, follow_flow, write_branch, write_equilibrium


class Solver(NamedTuple):
    """What the command needs to know of a solver beyond its signature."""

    stem: str  # of the files that it writes
    write: Callable[[Callable[..., Any], Outputs], None]  # calls the solver, and writes up its result
    required: dict[str, str]  # keys, each with what to give
    starts_from: str | None = None  # the solver whose result takes the place of the curve and the energy


SOLVERS = {
    "evolve": Solver("run", follow_flow, {"t_end": "a time, or inf to go on until the surface rests"}),
    "find_equilibrium": Solver("equilibrium", write_equilibrium, {}),
    "follow_branch": Solver(
        "branch",
        write_branch,
        {"parameter": 'the name of what varies, such as "reduced_volume"', "to": "the value at which to end"},
        starts_from="find_equilibrium",
    ),
    "fit": Solver("fit", write_fit, {"free": 'the names of the numbers to fit, such as ["tension"]'}),
}


def chain_of(solver: str) -> list[str]:
    """Return the solvers that run, in their order, when a case asks for this one."""
    before = SOLVERS[solver].starts_from
    return [*chain_of(before), solver] if before else [solver]
