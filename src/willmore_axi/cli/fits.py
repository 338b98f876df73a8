"""willmore-axi run, for a fit to one outline or to a folder of them."""

import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path

import willmore_axi as wa
from willmore_axi.cli.outputs import Outputs, announce, claim, outputs_at, pyplot, write_picture
from willmore_axi.progress import no_bars, progress_bar
from willmore_axi.sweeps.table import Row, Table

Fitter = Callable[[], wa.Fit]


def write_fit(fit: Fitter, files: Outputs) -> None:
    """Fit one outline, and write up what there is, also if the fit gives out."""
    try:
        result = fit()
    except wa.SolverError as error:
        if error.fit is not None:
            _write_up(Row({}, error.fit, None), files, error)
            announce(*files)
        raise
    print(result)
    _write_up(Row({}, result, None), files)
    announce(*files)


def fit_folder(fits: Mapping[Path, Fitter], folder: Path, overwrite: bool) -> None:
    """Fit each outline, and write its files and a table of them all. One that fails does not stop the others."""
    stems = Counter(path.stem.casefold() for path in fits)
    files = {
        path: outputs_at(folder, f"fit-{path.name if stems[path.stem.casefold()] > 1 else path.stem}") for path in fits
    }
    table, rows = outputs_at(folder, "fit").table, list[Row]()
    claim([table, *(each for three in files.values() for each in three)], overwrite)
    print(f"fit: {len(fits)} outlines", flush=True)
    with progress_bar(None, iterable=fits.items(), desc="fit", unit=" outlines") as bar, no_bars():
        for path, fit in bar:
            rows.append(_row(path, fit, files[path]))
            Table(rows).to_csv(table)  # so that Ctrl-C loses none
    announce(table, folder / "fit-NAME.npz, .csv and .png for each")
    if failed := [row for row in rows if row.error is not None]:
        raise ValueError(
            f"{len(failed)} of {len(rows)} fits failed, and {table} has their errors. The first, of "
            f"{failed[0].parameters['outline']}: {failed[0].error}"
        )


def _row(path: Path, fit: Fitter, files: Outputs) -> Row:
    named = {"outline": path.name}
    with warnings.catch_warnings(record=True, action="always") as doubts:
        try:
            row = Row(named, fit(), None)
        except (OSError, ValueError, wa.SolverError) as error:
            row = Row(named, None, error)
    for doubt in doubts:
        warnings.warn(f"{path.name}: {doubt.message}", stacklevel=1)
    if best := row.result or getattr(row.error, "fit", None):
        _write_up(Row(named, best, None), files, row.error)
    else:
        for stale in files:  # they would pass for this run's
            stale.unlink(missing_ok=True)
    return row


def _write_up(row: Row, files: Outputs, error: BaseException | None = None) -> None:
    wa.save(row.result, files.saved)
    Table([Row(row.parameters, None, error) if error else row]).to_csv(files.table)
    pyplot()
    write_picture(wa.plot.fit(row.result), files.picture)
