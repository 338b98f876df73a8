"""A Fit in a file."""

import numpy as np

from willmore_axi import checks
from willmore_axi.files.saving.archive import Record, require
from willmore_axi.files.saving.curves import Reader, Writer
from willmore_axi.files.saving.equilibria import read_equilibrium, write_equilibrium
from willmore_axi.files.saving.records import entry, number
from willmore_axi.fitting.results import Fit
from willmore_axi.model.energy import parameters_of
from willmore_axi.model.held import HELD


def write_fit(result: Fit, writer: Writer) -> Record:
    """Add a fit's curves and arrays, and return its record."""
    writer.floats("fit_values", list(result.parameters.values()))
    writer.floats("fit_covariance", result.covariance)
    writer.floats("fit_distances", result.distances)
    return {
        "names": list(result.parameters),
        "equilibrium": write_equilibrium(result.equilibrium, writer),
        "outline": writer.curve(result.outline),
        "shift": float(result.shift),
        "noise": float(result.noise),
        "warnings": list(result.warnings),
    }


def read_fit(record: Record, reader: Reader) -> Fit:
    """Undo write_fit."""
    shape, outline = read_equilibrium(record["equilibrium"], reader), reader.curve(record["outline"])
    known = [*parameters_of(shape.model), *HELD, "reduced_volume"]
    names = [checks.choice("each of names", name, known) for name in entry(record, "names", list)]
    covariance, doubts = reader.array("fit_covariance", len(names), len(names), infinite=True), record["warnings"]
    require(len(set(names)) == len(names), "a name is repeated")
    require((np.diag(covariance) >= 0).all(), "fit_covariance holds a negative variance")
    require(
        isinstance(doubts, list) and all(isinstance(doubt, str) for doubt in doubts), "warnings is no list of texts"
    )
    return Fit(
        parameters=dict(zip(names, reader.array("fit_values", len(names)).tolist(), strict=True)),
        covariance=covariance,
        equilibrium=shape,
        outline=outline,
        shift=number(record, "shift"),
        distances=reader.array("fit_distances", len(outline.points)),
        noise=number(record, "noise"),
        warnings=tuple(doubts),
    )
