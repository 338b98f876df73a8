"""Reading Python's names out of text: the keys of a table, and calls such as "Kappa(dt=1e-4)"."""

import ast
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from willmore_axi import checks
from willmore_axi.flow.options import Adaptive, Scheme
from willmore_axi.fluid.description import Fluid
from willmore_axi.model.extras import Solid, Term
from willmore_axi.schemes.options import EnergyStable, Kappa, KappaS
from willmore_axi.surface.ends import Axis, Clamped, End, Free, Navier, Semifree

_LONGEST_CALL = 1000  # characters; Python's parser takes hundreds of bytes for each


def options_of(function: Callable[..., Any], *left_out: str) -> list[str]:
    """Return the names of a function's arguments."""
    return [name for name in inspect.signature(function).parameters if name not in left_out]


def end_from(text: Any) -> End:
    """Return the boundary condition that a text such as "Navier" or "Clamped(3.5)" names."""
    return _call(text, (Axis, Clamped, Navier, Semifree, Free), "an end", "Clamped(angle=3.5)")


def scheme_from(text: Any) -> Scheme:
    """Return the scheme that a text such as "Kappa(dt=1e-4)" names."""
    return _call(text, (Adaptive, Kappa, KappaS, EnergyStable), "a scheme", "Kappa(dt=1e-4)")


def fluid_from(text: Any) -> Fluid:
    """Return the fluid that a text such as "Fluid(1e-3, inside=5e-3)" names."""
    return _call(text, (Fluid,), "a fluid", "Fluid(1e-3, inside=5e-3)")


def part_from(text: Any, kinds: Iterable[type]) -> Any:
    """Return the part of a model that a text such as "Gravity(weight=2)" or "Domain.helfrich(9, c0=1)" names."""
    if isinstance(text, Solid):  # the reader has built it
        return text
    if isinstance(text, str) and text.strip().removeprefix("wa.").startswith("Solid"):
        raise ValueError('a Solid is written as a table, like grain = {curve = {shape = "spheroid"}, z = -2}.')
    kinds = [kind for kind in kinds if kind is not Term]  # a case file holds no code
    makers = [maker for kind in kinds for maker in (kind, getattr(kind, "helfrich", None)) if maker]
    return _call(text, makers, "a part that a case file can hold", "Wall(adhesion=5)")


def _call(text: Any, kinds: Iterable[Callable[..., Any]], what: str, example: str) -> Any:
    if isinstance(text, str) and len(text) > _LONGEST_CALL:
        raise ValueError(f'{what} may have {_LONGEST_CALL:,} characters, not {len(text):,}. An example is "{example}".')
    try:
        name, arguments, options = _parsed(" ".join(text.split()).removeprefix("wa."))
    except (AttributeError, SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        raise ValueError(
            f'{text!r} is not {what}. Write one as text, like "{example}", with plain values and no arithmetic.'
        ) from None
    by_name = {kind.__qualname__: kind for kind in kinds}
    checks.known(name, by_name, what)
    for option in options:
        checks.known(option, options_of(by_name[name]), f"an option of {name}")
    try:
        inspect.signature(by_name[name]).bind(*arguments, **options)
    except TypeError as error:
        raise TypeError(f'{text!r} is not {what}: {error}. An example is "{example}".') from None
    return by_name[name](*arguments, **options)


def _parsed(text: str) -> tuple[str, list[Any], Mapping[Any, Any]]:
    """Return the name and the arguments of a call, or of a bare name. Nothing is run."""
    match ast.parse(text, mode="eval").body:
        case ast.Name(id=name):
            return name, [], {}
        case ast.Call(func=ast.Name() | ast.Attribute(value=ast.Name()) as function, args=arguments, keywords=options):
            by_name = {option.arg: _value(option.value) for option in options}
            if len(by_name) == len(options):
                return ast.unparse(function), [_value(argument) for argument in arguments], by_name
    raise ValueError(text)


def _value(node: ast.expr) -> Any:
    """Return a constant. A bare word is text, since a shell takes the quotes off, or one of TOML's flags."""
    if isinstance(node, ast.Name):
        return {"true": True, "false": False}.get(node.id, node.id)
    return ast.literal_eval(node)
