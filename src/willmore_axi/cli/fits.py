"""willmore-axi run, for a fit to one outline or to a folder of them."""

import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from glob import escape
from pathlib import Path

import willmore_axi as wa
from willmore_axi.cli.outputs import Outputs, announce, claim, outputs_at, pyplot, write_picture
from willmore_axi.progress import no_bars, progress_bar
from willmore_axi.sweeps.table import Row, Table

Fitter = Callable[[], wa.Fit]
Fitters = Mapping[int | str | None, Fitter]  # by contour, or None for a file's only one

_OF = "#"  # between the names of an image and of one of its contours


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


def fit_folder(fits: Mapping[Path, Callable[[], Fitters]], folder: Path, overwrite: bool) -> None:
    """Fit each outline, and write its files and a table of them all. One that fails does not stop the others."""
    counts = Counter(path.stem.casefold() for path in fits)
    stems = {path: f"fit-{path.name if counts[path.stem.casefold()] > 1 else path.stem}" for path in fits}
    table, rows = outputs_at(folder, "fit").table, list[Row]()
    # How many vesicles an image holds is not known until it is read, so all that an earlier run named are claimed.
    earlier = {path: list(folder.glob(f"{escape(stem)}{_OF}*")) for path, stem in stems.items()}
    claim([table, *(each for path in fits for each in (*outputs_at(folder, stems[path]), *earlier[path]))], overwrite)
    print(f"fit: {len(fits)} outlines", flush=True)
    with progress_bar(None, iterable=fits.items(), desc="fit", unit=" files") as bar, no_bars():
        for path, read in bar:
            for label, fit in _fitters(read).items():
                own = "" if label is None else f"{_OF}{label}"
                rows.append(_row(path.name + own, fit, outputs_at(folder, stems[path] + own.replace("/", "-"))))
                Table(rows).to_csv(table)  # so that Ctrl-C loses none
                bar.set_postfix_str(f"{len(rows)} fitted")
    announce(table, folder / "fit-NAME.npz, .csv and .png for each")
    if failed := [row for row in rows if row.error is not None]:
        raise ValueError(
            f"{len(failed)} of {len(rows)} fits failed, and {table} has their errors. The first, of "
            f"{failed[0].parameters['outline']}: {failed[0].error}"
        )


def _fitters(read: Callable[[], Fitters]) -> Fitters:
    """Return the fits of a file. If it cannot be read, that is one fit which fails for this reason."""
    try:
        return read()
    except (OSError, ValueError) as error:
        failure = error

    def fail() -> wa.Fit:
        raise failure

    return {None: fail}


def _row(name: str, fit: Fitter, files: Outputs) -> Row:
    named = {"outline": name}
    with warnings.catch_warnings(record=True, action="always") as doubts:
        try:
            row = Row(named, fit(), None)
        except (OSError, ValueError, wa.SolverError) as error:
            row = Row(named, None, error)
    for doubt in doubts:
        warnings.warn(f"{name}: {doubt.message}", stacklevel=1)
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
