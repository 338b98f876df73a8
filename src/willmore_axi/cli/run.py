"""willmore-axi run."""

from pathlib import Path

from willmore_axi.cli.cases.reader import read_case_file
from willmore_axi.cli.outputs import claim, follow_flow, outputs_at, write_equilibrium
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
    ((_, job),) = case.jobs
    files = outputs_at(folder, "run" if job.solver == "evolve" else "equilibrium")
    claim(files, overwrite)
    print(f"{job.solver}: {job.curve}, {job.energy}", flush=True)
    if job.solver == "evolve":
        follow_flow(job.solve, files)
    else:
        write_equilibrium(job.solve(), files)
