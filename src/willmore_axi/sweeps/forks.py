"""Workers that are forks of the calling process, and so start with its imports and its loaded kernels.

A new interpreter needs about a second for those. Python's own pool of forks has threads, waits for the caller after
each case, and outlives a caller that is killed. These workers claim cases from a shared counter, and end with their
pipe.
"""

import gc
import multiprocessing
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from multiprocessing.connection import wait
from typing import Any, TypeVar

import joblib
import numpy as np
from threadpoolctl import ThreadpoolController

T = TypeVar("T")

_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")  # for libraries that a worker loads
_FAREWELL = 5.0  # seconds in which a worker that has finished may flush its output

_has_forked = False


def should_fork() -> bool:
    """Return whether forks are safe, and likely to be faster than joblib's workers.

    Those last from sweep to sweep. A caller that has loaded no solver would have each sweep's forks load it again.
    """
    return sys.platform == "linux" and ("numba" in sys.modules or not _has_forked) and _is_single_threaded()


def _is_single_threaded() -> bool:
    """A fork has none of the other threads, but all their locks. OpenBLAS ends its own at a fork, so count then."""
    if threading.active_count() > 1:
        return False
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of threads, from Python 3.12
            child = os.fork()
        if not child:
            os._exit(0)
        os.waitpid(child, 0)
        return len(os.listdir("/proc/self/task")) == 1
    except OSError:
        return False


def on_forks(workers: int, work: Callable[[int, Any], T], cases: dict[int, Any]) -> Iterator[T]:
    """Yield what the work returns for each case, until all are in or a worker dies."""
    global _has_forked
    _has_forked = True
    context, pools = multiprocessing.get_context("fork"), ThreadpoolController()
    threads = min([max(1, joblib.cpu_count() // workers), *(pool["num_threads"] or 1 for pool in pools.info())])
    claimed, queue = context.Value("q", 0), list(cases.items())
    pipes: list[Any] = []

    def claims() -> Iterator[T]:
        for pipe in pipes:
            pipe.close()
        _settle(threads)
        with joblib.parallel_config(backend="threading"):  # for a task that is parallel itself, as in joblib's workers
            while (turn := _next_turn(claimed)) < len(queue):
                yield work(*queue[turn])

    with pools.limit(limits=threads), ExitStack() as stack:
        processes = []
        for _ in range(min(workers, len(queue))):
            ours, theirs = context.Pipe(duplex=False)
            pipes.append(stack.enter_context(ours))
            with theirs:
                processes.append(process := context.Process(target=_send_all, args=(claims(), theirs)))
                process.start()
                stack.callback(_stop, process)
        yield from _received(dict(zip(pipes, processes, strict=True)))


def _settle(threads: int) -> None:
    """Make a new fork a worker."""
    gc.freeze()  # a collection would copy the caller's memory, and finalise its rubbish a second time
    np.random.seed()  # noqa: NPY002 - or every worker would draw the same numbers
    for name in _THREAD_COUNTS:
        os.environ.setdefault(name, str(threads))


def _next_turn(claimed: Any) -> int:
    with claimed.get_lock():
        claimed.value += 1
        return int(claimed.value) - 1


def _send_all(results: Iterator[Any], pipe: Any) -> None:
    """Send each result, and then None, or what interrupted the work."""
    with suppress(BrokenPipeError, KeyboardInterrupt):  # the caller has gone, or has had the same Ctrl-C
        try:
            for result in results:
                pipe.send(result)
        except BaseException as interrupt:
            pipe.send(interrupt)
        else:
            pipe.send(None)


def _received(working: dict[Any, Any]) -> Iterator[Any]:
    """Yield what comes through these workers' pipes. A death stops them all, but what they have sent is still read."""
    while working:
        ready: list[Any] = wait(list(working))
        for pipe in ready:
            try:
                message = pipe.recv()
            except (EOFError, OSError):
                for process in working.values():
                    process.kill()
                message = None
            if isinstance(message, BaseException):
                raise message
            if message is None:
                working.pop(pipe).join(_FAREWELL)
            else:
                yield message


def _stop(process: Any) -> None:
    process.kill()
    process.join()
