"""willmore-axi measure."""

import warnings
from json import dumps
from pathlib import Path
from typing import Any

import willmore_axi as wa
from willmore_axi.cli.cases.names import end_from
from willmore_axi.surface.noise import is_noisy

_MAY_BE_A_RIM = "If it is a rim"  # in read_profile's refusal of an end off the axis, unless the outline is a loop


def measure(path: Path, json: bool = False, **options: Any) -> None:
    """Print a profile's figures."""
    curve = _read(path, options)
    if not curve.closed and "ends" not in options:
        _warn_of_rims(path, curve)
    if is_noisy(curve.points, curve.periodic):
        warnings.warn(
            f"{path} is noisy, which inflates its area and its energy. Give --smooth, in the file's own units.",
            stacklevel=1,
        )
    figures = {
        "area": curve.area,
        "volume": curve.volume if curve.closed else None,
        "reduced_volume": curve.reduced_volume if curve.closed else None,
        "energy": wa.Energy()(curve),
    }
    if json:
        print(dumps(figures, allow_nan=False))
        return
    for name, value in figures.items():
        print(f"{name:<16}{'none: the surface is open' if value is None else format(value, '.8g')}")


def _read(path: Path, options: dict[str, Any]) -> wa.Curve:
    """Take an end that is off the axis for a rim. No figure depends on the rim's condition."""
    if "ends" in options:
        options = options | {"ends": tuple(map(end_from, options["ends"]))}
        return wa.read_profile(path, **options)
    *attempts, two_rims = None, (None, wa.Free()), (wa.Free(), wa.Free())
    for ends in attempts:
        try:
            return wa.read_profile(path, ends=ends, **options)
        except ValueError as error:
            if _MAY_BE_A_RIM not in str(error):
                raise
    return wa.read_profile(path, ends=two_rims, **options)


def _warn_of_rims(path: Path, curve: wa.Curve) -> None:
    rims = " and ".join(f"r = {r:g}" for r in curve.points[[0, -1], 0] if r)
    warnings.warn(
        f"{path} is measured as an open surface, with a rim at {rims}. If it is closed, give --axis, "
        "--columns or --ends.",
        stacklevel=1,
    )
