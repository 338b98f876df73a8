"""willmore-axi run."""

from pathlib import Path

from willmore_axi.cli.cases.reader import read_case_file
from willmore_axi.cli.cases.solvers import SOLVERS
from willmore_axi.cli.fits import fit_folder
from willmore_axi.cli.outputs import claim, outputs_at
from willmore_axi.cli.sweep import run_sweep


def run(path: Path, output: Path | None = None, overwrite: bool = False, scheduler: str | None = None) -> None:
    """Run a case file."""
    case = read_case_file(path)
    folder = output or case.output or Path("out", path.stem)
    if case.grid:
        run_sweep(case, folder, overwrite, scheduler)
        return
    if scheduler is not None:
        raise ValueError(f"--scheduler is for sweeps, and {path} has no [sweep.grid].")
    if case.fits:
        fit_folder(case.fits, folder, overwrite)
        return
    ((_, job),) = case.jobs
    files = outputs_at(folder, SOLVERS[job.solver].stem)
    claim(files, overwrite)
    print(f"{job.solver}: {job.curve}, {job.energy}", flush=True)
    SOLVERS[job.solver].write(job.solve, files)
