"""willmore-axi measure."""

import warnings
from json import dumps
from pathlib import Path
from typing import Any

import willmore_axi as wa
from willmore_axi.cli.cases.names import end_from
from willmore_axi.cli.outputs import claim, pyplot, write_picture
from willmore_axi.files.profiles import Outline, Source
from willmore_axi.files.reading.coarse import low_energy_doubts
from willmore_axi.files.reading.poles import OffAxisError
from willmore_axi.files.reading.trace import Label

_FIGURES = ("area", "volume", "reduced_volume", "energy")

Readings = dict[Label | None, Outline | ValueError]


def measure(
    path: Path,
    json: bool = False,
    plot: Path | None = None,
    overwrite: bool = False,
    contour: Label | None = None,
    every: bool = False,
    **options: Any,
) -> None:
    """Print the figures of a profile, or of every contour in its file, and perhaps draw what was read."""
    if plot and plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"--plot writes a .png, .pdf or .svg file, not {plot}.")
    if "ends" in options:
        options["ends"] = tuple(map(end_from, options["ends"]))
    source = Source(path, **options)
    contour = None if every else source.narrowed_to(contour)
    if plot:
        claim([plot], overwrite)
    if plot and every:
        _check_panels(len(source.contours()))
    labels = source.labels() if every else [contour]
    readings = {label: _read(source, label, "ends" in options) for label in labels}
    if plot:
        _draw(path, source, readings, plot)
    errors = [reading for reading in readings.values() if isinstance(reading, ValueError)]
    if len(errors) == len(readings):
        raise errors[0]
    figures = {label: _figures(reading) for label, reading in readings.items()}
    if json:
        rows = [{"contour": label} | row for label, row in figures.items()]
        print(dumps(rows if every else figures[contour], allow_nan=False))
    elif every:
        _print_table(figures)
    else:
        for name, value in figures[contour].items():
            print(f"{name:<16}{'none: the surface is open' if value is None else format(value, '.8g')}")


def _read(source: Source, label: Label | None, ends_given: bool) -> Outline | ValueError:
    """Take an end that is off the axis for a rim. No figure depends on the rim's condition."""
    for ends in (None,) if ends_given else (None, (None, wa.Free()), (wa.Free(), wa.Free())):
        try:
            outline = source.outline(label, ends)
        except ValueError as error:
            refusal = error
            if not isinstance(error, OffAxisError):
                break
        else:
            if ends_given or outline.curve.closed:
                doubts = [f"In {source.name(label)}, {doubt}" for doubt in low_energy_doubts(outline.curve)]
                return outline._replace(doubts=list(dict.fromkeys(outline.doubts + doubts)))
            rims = " and ".join(f"r = {r:g}" for r in outline.curve.points[[0, -1], 0] if r)
            doubt = (
                f"{source.name(label)} is measured as an open surface, with a rim at {rims}. If it is closed, give "
                "--axis, --columns or --ends."
            )
            return outline._replace(doubts=[*outline.doubts, doubt])
    return refusal


def _figures(reading: Outline | ValueError) -> dict[str, Any]:
    if isinstance(reading, ValueError):
        warnings.warn(str(reading), stacklevel=1)
        return dict.fromkeys(_FIGURES) | {"error": str(reading)}
    reading.warn()
    curve = reading.curve
    enclosed = (curve.volume, curve.reduced_volume) if curve.closed else (None, None)
    return dict(zip(_FIGURES, (curve.area, *enclosed, wa.Energy()(curve)), strict=True))


def _print_table(figures: dict[Label | None, dict[str, Any]]) -> None:
    rows = [["contour", *_FIGURES]]
    for label, row in figures.items():
        rows.append([str(label), *("none" if row[name] is None else format(row[name], ".8g") for name in _FIGURES)])
    width = max(len(row[0]) for row in rows)
    for label, *cells in rows:
        print(label.ljust(width) + "".join(cell.rjust(16) for cell in cells))


def _check_panels(count: int) -> None:
    from willmore_axi.plot.traces import MOST_PANELS

    if count > MOST_PANELS:
        raise ValueError(f"--plot draws at most {MOST_PANELS} contours, and there are {count}. Give --contour.")


def _draw(path: Path, source: Source, readings: Readings, target: Path) -> None:
    """Draw a contour that gave no curve too, for its points or its image may show why."""
    from willmore_axi.plot.traces import Panel, traces

    panels = {}
    for label, reading in readings.items():
        shown = reading if isinstance(reading, Outline) else source.points(label)
        panel = Panel.of(shown, source.picture(label), close_up=len(readings) > 1)
        if shown is not None or panel.image is not None:
            panels[path.name if label is None else f"contour {label}"] = panel
    if panels:
        pyplot()
        write_picture(traces(panels), target)
