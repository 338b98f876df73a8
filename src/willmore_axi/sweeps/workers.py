"""Running cases on workers, so that no case can take another down with it."""

import os
import pickle
import secrets
import traceback
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import cloudpickle
import joblib
import numpy as np

from willmore_axi.progress import no_bars
from willmore_axi.sweeps.forks import on_forks, should_fork
from willmore_axi.sweeps.modules import (
    Expected,
    Names,
    Outdated,
    copy_of,
    expected_by,
    is_met,
    is_self_contained,
    standing_in,
    this_process,
)
from willmore_axi.sweeps.pickling import loads

Case = dict[str, Any]
Outcome = tuple[int, Any, BaseException | None]

_PLAIN = {bool, int, float, str, np.int64, np.float64}  # what most grids hold. They refer to no code of the user's


class Report(NamedTuple):
    """What a worker sends back. It holds only bytes and text, so that sending it cannot fail."""

    case: int
    pickled: bytes  # the result, or the exception
    failure: str | None = None  # the exception's name and message
    trace: str = ""


def outcomes(task: Callable[..., Any], cases: dict[int, Case], jobs: int) -> Generator[Outcome, None, None]:
    """Yield the index, result and error of each case, as it finishes."""
    if not cases:
        return
    backend, _ = joblib.parallel.get_active_backend()
    workers = backend.effective_n_jobs(jobs)
    if _is_dask(backend):
        yield from _in_other_processes(partial(_on_dask, backend), workers, task, cases, None)
    elif workers == 1 or getattr(backend, "uses_threads", False):
        yield from _finished(partial(_on_joblib, jobs), workers, partial(_call, task, alone=workers == 1), dict(cases))
    else:
        chosen = backend is joblib.parallel.get_active_backend()[0]  # joblib makes its default anew at each call
        attempt = partial(_on_joblib, jobs)
        yield from _in_other_processes(attempt, workers, task, cases, os.getcwd(), may_fork=not chosen)


def _in_other_processes(
    attempt: Callable[..., Iterator[Report]],
    workers: int,
    task: Callable[..., Any],
    cases: dict[int, Case],
    folder: str | None,
    may_fork: bool = False,
) -> Iterator[Outcome]:
    """Use the workers' own modules where they match ours, else copies of ours, and failing that this process."""
    pickled_task = _pickled("task", task)
    others = {id(value): value for case in cases.values() for value in case.values() if type(value) not in _PLAIN}
    pickled = {index: _pickled("grid", case) if others else pickle.dumps(case) for index, case in cases.items()}
    expected = expected_by(task, *others.values())
    if may_fork and should_fork() and is_self_contained(task, expected.names):
        attempt = partial(on_forks, workers)
    run, outdated = partial(_finished, attempt, workers), {}
    for index, result, error in run(partial(_call_imported, folder, pickled_task, expected), dict(pickled)):
        if isinstance(error, Outdated):
            outdated[index] = pickled[index]
        else:
            yield index, result, error
    if not outdated:
        return
    try:
        copy = copy_of(task, expected.names)
    except Exception as error:
        warnings.warn(
            f"The workers' imports of {', '.join(module for module, _ in expected.names) or 'the task'} differ from "
            f"this process's, which cannot be copied to them: {error}. So {len(outdated)} cases run here, one at a "
            "time. Make that object inside the task.",
            stacklevel=6,
        )
        yield from (_opened(_call(task, index, cases[index], alone=True)) for index in sorted(outdated))
    else:
        yield from run(partial(_call_copied, folder, copy, expected.names), outdated)


def _finished(
    attempt: Callable[..., Iterator[Report]], workers: int, work: Callable[..., Report], pending: dict[int, Any]
) -> Iterator[Outcome]:
    attempt = partial(attempt, work)
    while pending:
        for report in attempt(dict(pending)):
            del pending[report.case]
            yield _opened(report)
        yield from _find_killer(attempt, pending, workers)


def _find_killer(
    attempt: Callable[[dict[int, Any]], Iterator[Report]], pending: dict[int, Any], workers: int
) -> Iterator[Outcome]:
    """A death does not say which case caused it, so run those that were under way alone, until one dies."""
    for index in list(pending)[:workers]:
        reports = list(attempt({index: pending.pop(index)}))
        if not reports:
            cause = "The worker died during this case: it crashed, was killed, or ran out of memory."
            yield index, None, RuntimeError(cause)
            return
        yield _opened(reports[0])


def _on_joblib(jobs: int, work: Callable[..., Report], cases: dict[int, Any]) -> Iterator[Report]:
    """Yield reports until all are in or a worker dies."""
    parallel = joblib.Parallel(n_jobs=jobs, return_as="generator_unordered", batch_size=1)
    with suppress(BrokenProcessPool):
        yield from parallel(joblib.delayed(work)(index, case) for index, case in cases.items())


def _is_dask(backend: Any) -> bool:
    return type(backend).__name__ == "DaskDistributedBackend"


def _on_dask(backend: Any, work: Callable[..., Report], cases: dict[int, Any]) -> Iterator[Report]:
    """Yield the reports of the cases whose workers live.

    This uses the backend's client directly, since joblib waits for ever for a task that Dask has given up.
    """
    from distributed import KilledWorker, as_completed

    options = {"key": "sweep-" + secrets.token_hex(8), **backend.submit_kwargs, "pure": False}
    futures = backend.client.map(work, list(cases), list(cases.values()), **options)
    try:
        for future in as_completed(futures, loop=backend.client.loop):
            with suppress(KilledWorker):
                yield future.result()
    finally:
        backend.client.cancel(futures)


def _pickled(name: str, value: Any) -> bytes:
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise TypeError(
            f"{name} cannot be sent to the workers: {error}. Make it inside the task, or use jobs=1."
        ) from error


def _call_imported(folder: str | None, task: bytes, expected: Expected, index: int, case: bytes) -> Report:
    try:
        _enter(folder)
        if not is_met(expected):
            raise Outdated
        # Another process's classes must take the methods that come with each sweep. The caller's must keep theirs.
        function, parameters = map(loads if expected.process == this_process() else pickle.loads, (task, case))
    except (Exception, SystemExit):  # the pickle may name what this worker lacks, and the copy will not
        return _failure(index, Outdated())
    return _call(function, index, parameters)


def _call_copied(folder: str | None, copy: bytes, names: Names, index: int, case: bytes) -> Report:
    try:
        _enter(folder)
        with standing_in(copy, names) as task:
            return _call(task, index, pickle.loads(case))
    except (Exception, SystemExit) as error:
        return _failure(index, error)


def _enter(folder: str | None) -> None:
    """A worker that is used again is still in the folder where the caller was when it started."""
    if folder is not None:
        os.chdir(folder)


def _call(task: Callable[..., Any], index: int, case: Case, alone: bool = False) -> Report:
    try:
        with no_bars(unless_asked=alone):
            result = task(**case)
    except (Exception, SystemExit) as error:
        return _failure(index, error)
    try:
        return Report(index, cloudpickle.dumps(result))
    except Exception as error:
        return _failure(index, TypeError(f"The task's result cannot be pickled: {error}. Return plain data."))


def _failure(index: int, error: BaseException) -> Report:
    pickled = b""
    with suppress(Exception):
        pickled = cloudpickle.dumps(error)
    return Report(index, pickled, describe(error), "".join(traceback.format_exception(error)))


def describe(error: BaseException) -> str:
    """Return an exception's name and message."""
    with suppress(Exception):
        return f"{type(error).__name__}: {error}"
    return type(error).__name__


def _opened(report: Report) -> Outcome:
    if report.failure is not None:
        return report.case, None, _rebuilt_error(report)
    try:
        return report.case, loads(report.pickled), None
    except Exception as error:
        return report.case, None, TypeError(f"The task's result cannot be unpickled: {describe(error)}")


def _rebuilt_error(report: Report) -> BaseException:
    """Return the exception, or a RuntimeError with its words if pickling has lost or changed it."""
    error: BaseException = RuntimeError(report.failure)
    with suppress(Exception):
        if describe(loaded := loads(report.pickled)) == report.failure:
            error = loaded
    with suppress(AttributeError):  # a frozen exception takes no note
        error.add_note(report.trace)
    return error
