"""Running cases on joblib's workers, so that no case can take another down with it."""

import pickle
import secrets
import traceback
from collections.abc import Callable, Generator, Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import cloudpickle
import joblib

Case = dict[str, Any]
Outcome = tuple[int, Any, BaseException | None]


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
    in_process = not _is_dask(backend) and (workers == 1 or getattr(backend, "uses_threads", False))
    work: Callable[..., Report]
    if in_process:
        work, pending = partial(_call, task), dict[int, Any](cases)
    else:
        work = partial(_call_pickled, _pickled("task", task))
        pending = {index: _pickled("grid", case) for index, case in cases.items()}
    attempt = partial(_on_dask, backend, work) if _is_dask(backend) else partial(_on_joblib, jobs, work)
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


def _call_pickled(task: bytes, index: int, case: bytes) -> Report:
    return _call(lambda: pickle.loads(task)(**pickle.loads(case)), index, {})


def _call(task: Callable[..., Any], index: int, case: Case) -> Report:
    try:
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
        return report.case, pickle.loads(report.pickled), None
    except Exception as error:
        return report.case, None, TypeError(f"The task's result cannot be unpickled: {describe(error)}")


def _rebuilt_error(report: Report) -> BaseException:
    """Return the exception, or a RuntimeError with its words if pickling has lost or changed it."""
    error: BaseException = RuntimeError(report.failure)
    with suppress(Exception):
        if describe(loaded := pickle.loads(report.pickled)) == report.failure:
            error = loaded
    with suppress(AttributeError):  # a frozen exception takes no note
        error.add_note(report.trace)
    return error
