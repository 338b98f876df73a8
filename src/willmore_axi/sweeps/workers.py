"""Running cases on workers, so that a crash in one case does not make another fail."""

import dataclasses
import os
import pickle
import random
import secrets
import traceback
import warnings
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from copy import deepcopy
from functools import lru_cache, partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import joblib
import numpy as np

from willmore_axi.progress import no_bars
from willmore_axi.sweeps.modules import Names, Survey, copy_of, digest_of, importable
from willmore_axi.sweeps.pickling import pickled

Case = dict[str, Any]
Outcome = tuple[int, Any, BaseException | None]

_PLAIN = {bool, int, float, str, np.int64, np.float64}  # what most grids hold. They refer to no code of the user's
_LARGEST_BATCH = 64  # cases sent at once. Sending costs about a millisecond, which is as much as an equilibrium does
_LEAST_BATCHES = 50  # for each worker, so that the workers finish at nearly the same time


class Report(NamedTuple):
    """What a worker sends back. It holds only bytes and text, so that sending it cannot fail."""

    case: int
    pickled: bytes  # the result, or the exception
    failure: str | None = None  # the exception's name and message
    trace: str = ""


class Outdated(Exception):
    """A worker's modules are not the caller's."""


def outcomes(
    task: Callable[..., Any], cases: dict[int, Case], jobs: int, *, promptly: bool
) -> Generator[Outcome, None, None]:
    """Yield the index, result and error of each case. Unless they are wanted promptly, they may come in batches."""
    if not cases:
        return
    backend, _ = joblib.parallel.get_active_backend()
    workers = backend.effective_n_jobs(jobs)
    on_dask = type(backend).__name__ == "DaskDistributedBackend"
    batch = 1 if promptly else min(_LARGEST_BATCH, 1 + len(cases) // (_LEAST_BATCHES * max(workers, 1)))
    attempt = partial(_on_dask, backend) if on_dask else partial(_on_joblib, jobs)
    run = partial(_finished, attempt, workers, batch)
    if not on_dask and (workers == 1 or getattr(backend, "uses_threads", False)):
        yield from run(partial(_call_here, task, _shared_data(cases), alone=workers == 1), dict(cases))
        return
    survey = Survey((task, *_not_plain(cases).values()))
    if survey.generators and shares_generator(task, cases):
        cause = "The cases share a random generator, and each copy of it on a worker would give the same numbers"
        left, remedy = list(cases), "Make one inside the task, from a seed in the grid."
    else:
        left, cause = yield from _in_other_processes(run, task, cases, survey.names, None if on_dask else os.getcwd())
        remedy = "Make that object inside the task."
    if left:
        warnings.warn(f"{cause}. So {len(left)} cases run here, one at a time. {remedy}", stacklevel=4)
        shared = _shared_data(cases)
        yield from (_opened(_call_here(task, shared, index, cases[index], alone=True)) for index in left)


def shares_generator(task: Callable[..., Any], cases: dict[int, Case]) -> bool:
    """Return whether the task holds a random generator, or the grid gives one to several cases."""
    values = _not_plain(cases)
    generators = {key: Survey(value).generators for key, value in values.items()}
    of_cases = (set().union(*(generators.get(id(value), ()) for value in case.values())) for case in cases.values())
    uses = Counter(generator for of_case in of_cases for generator in of_case)
    return bool(Survey(task).generators) or any(count > 1 for count in uses.values())


def _not_plain(cases: dict[int, Case]) -> dict[int, Any]:
    return {id(value): value for case in cases.values() for value in case.values() if type(value) not in _PLAIN}


def _shared_data(cases: dict[int, Case]) -> set[int]:
    """Return the ids of the containers that several cases get. Copies of a generator would repeat its numbers."""
    uses = Counter(id(value) for case in cases.values() for value in case.values() if type(value) not in _PLAIN)
    shared = {key: value for key, value in _not_plain(cases).items() if uses[key] > 1 and _is_container(value)}
    return {key for key, value in shared.items() if not Survey(value).generators}


def _is_container(value: Any) -> bool:
    """Return whether a value is data that a task can change. Other objects, such as a figure, may be wanted as such."""
    if dataclasses.is_dataclass(value):
        return not value.__dataclass_params__.frozen  # type: ignore[union-attr]
    return isinstance(value, dict | list | set | np.ndarray | SimpleNamespace)


def _call_here(task: Callable[..., Any], shared: set[int], index: int, case: Case, alone: bool) -> Report:
    """Call the task with its own copy of the shared data, as a worker would, so that no case changes the next."""
    own = dict(case)
    for name, value in case.items():
        if id(value) in shared:
            with suppress(Exception):  # it may hold a lock or an open file, which one job allows
                own[name] = deepcopy(value)
    return _call(task, index, own, alone)


def _in_other_processes(
    run: Callable[..., Iterator[Outcome]], task: Any, cases: dict[int, Case], names: Names, folder: str | None
) -> Generator[Outcome, None, tuple[list[int], str]]:
    """Use the workers' own modules where they match ours, else copies. Return the cases that are left, and why."""
    pickled_task = _sendable("task", task)
    sent = {index: _sendable("grid", case) for index, case in cases.items()}
    expected = (names, digest_of(names), secrets.token_hex(8))
    outdated = {}
    for index, result, error in run(partial(_call_imported, folder, pickled_task, expected), dict(sent)):
        if isinstance(error, Outdated):
            outdated[index] = sent[index]
        else:
            yield index, result, error
    if outdated:
        try:
            copy = copy_of(task, names)
        except Exception as error:
            modules = ", ".join(module for module, _ in names) or "the task"
            cause = f"The workers' imports of {modules} differ from this process's, which cannot be copied to them"
            return sorted(outdated), f"{cause}: {error}"
        yield from run(partial(_call_copied, folder, copy), outdated)
    return [], ""


def _finished(
    attempt: Callable[..., Iterator[Report]], workers: int, batch: int, work: Any, pending: dict[int, Any]
) -> Iterator[Outcome]:
    while pending:
        for report in attempt(work, batch, dict(pending)):
            del pending[report.case]
            yield _opened(report)
        batch = 1  # a worker has died, if any case is left, and a batch hides which cases were under way
        yield from _find_killer(partial(attempt, work, batch), pending, workers)


def _find_killer(
    attempt: Callable[[dict[int, Any]], Iterator[Report]], pending: dict[int, Any], workers: int
) -> Iterator[Outcome]:
    """Find the case that killed a worker, by running those that were under way one at a time until one dies."""
    for index in list(pending)[:workers]:
        reports = list(attempt({index: pending.pop(index)}))
        if not reports:
            cause = "The worker died during this case: it crashed, was killed, or ran out of memory."
            yield index, None, RuntimeError(cause)
            return
        yield _opened(reports[0])


def _on_joblib(jobs: int, work: Callable[..., Report], batch: int, cases: dict[int, Any]) -> Iterator[Report]:
    """Yield reports until all are in or a worker dies."""
    parallel = joblib.Parallel(n_jobs=jobs, return_as="generator_unordered", batch_size=batch)
    with suppress(BrokenProcessPool):
        yield from parallel(joblib.delayed(work)(index, case) for index, case in cases.items())


def _on_dask(backend: Any, work: Callable[..., Report], batch: int, cases: dict[int, Any]) -> Iterator[Report]:
    """Yield the reports of the cases whose workers live. Dask takes them one by one, whatever the batch.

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


def _sendable(name: str, value: Any) -> bytes:
    try:
        return pickled(value)
    except Exception as error:
        raise TypeError(
            f"{name} cannot be sent to the workers: {error}. Make it inside the task, or use jobs=1."
        ) from error


def _call_imported(folder: str | None, task: bytes, expected: Any, index: int, case: bytes) -> Report:
    try:
        _enter(folder)
        if not _is_ready(*expected):
            raise Outdated
        function, parameters = pickle.loads(task), pickle.loads(case)
    except (Exception, SystemExit):  # the pickle may name what this worker lacks, and the copy will not
        return _failure(index, Outdated())
    return _call(function, index, parameters)


@lru_cache(maxsize=4)
def _is_ready(names: Names, digest: bytes, sweep: str) -> bool:
    """Return whether this worker has the caller's modules. A task may change them, so each sweep compares afresh."""
    try:
        return digest_of(names) == digest
    except (Exception, SystemExit):  # a module cannot be imported here
        return False
    finally:  # a module that sets a seed as it is imported would give every worker the same numbers
        np.random.seed()  # noqa: NPY002
        random.seed()


def _call_copied(folder: str | None, copy: bytes, index: int, case: bytes) -> Report:
    try:
        _enter(folder)
        task, modules = pickle.loads(copy)
        with importable(modules):
            return _call(task, index, pickle.loads(case))
    except (Exception, SystemExit) as error:
        return _failure(index, error)


def _enter(folder: str | None) -> None:
    """Change to the caller's current folder. A reused worker is still in the one where it started."""
    if folder is not None:
        os.chdir(folder)


def _call(task: Callable[..., Any], index: int, case: Case, alone: bool = False) -> Report:
    try:
        with no_bars(unless_asked=alone):
            result = task(**case)
    except (Exception, SystemExit) as error:
        return _failure(index, error)
    try:
        return Report(index, pickled(result))
    except Exception as error:
        return _failure(index, TypeError(f"The task's result cannot be pickled: {error}. Return plain data."))


def _failure(index: int, error: BaseException) -> Report:
    data = b""
    with suppress(Exception):
        data = pickled(error)
    return Report(index, data, describe(error), "".join(traceback.format_exception(error)))


def describe(error: BaseException) -> str:
    """Return an exception's name and message."""
    with suppress(Exception):
        return f"{type(error).__name__}: {error}"
    return type(error).__name__


def _opened(report: Report) -> Outcome:
    if report.failure is not None:
        return report.case, None, _rebuilt_error(report)
    try:
        return report.case, pickle.loads(report.pickled), None
    except Exception as error:
        return report.case, None, TypeError(f"The task's result cannot be unpickled: {describe(error)}")


def _rebuilt_error(report: Report) -> BaseException:
    """Return the exception, or a RuntimeError with its message if pickling has lost or changed it."""
    error: BaseException = RuntimeError(report.failure)
    with suppress(Exception):
        if describe(loaded := pickle.loads(report.pickled)) == report.failure:
            error = loaded
    with suppress(AttributeError):  # a frozen exception takes no note
        error.add_note(report.trace)
    return error
