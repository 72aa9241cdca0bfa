"""Running independent jobs on all cores, or on a Dask cluster."""

import signal
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

from lsdata.errors import InputError

T = TypeVar("T")
R = TypeVar("R")

# (label, total) -> a context that yields the function to call after each job. The commands set it.
Progress = Callable[[str, int], AbstractContextManager[Callable[[], None]]]
progress: ContextVar[Progress] = ContextVar("progress", default=lambda *_: nullcontext(lambda: None))
_workers: ContextVar[tuple[int | None, Any]] = ContextVar("workers", default=(None, None))


@contextmanager
def workers(jobs: int | None = None, *, scheduler: str | None = None) -> Iterator[None]:
    """Choose where the work inside the block runs: `jobs` processes (default: all cores), or Dask.

    Dask's workers must see the recordings and the cache at the same paths as this process.

    >>> with workers(1):
    ...     list(map_jobs(abs, [-1, -2], label="example"))
    [1, 2]
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs is {jobs}. Give 1 or more, or leave it out to use all cores.")
    with _connect(scheduler) if scheduler else nullcontext() as client:
        token = _workers.set((jobs, client))
        try:
            yield
        finally:
            _workers.reset(token)


def map_jobs(
    function: Callable[[T], R], items: Sequence[T], *, label: str, serial_below: int = 2
) -> Iterator[R]:
    """Yield `function(item)` for each item, in order, holding only a few results at a time.

    Fewer than `serial_below` items run in this process, since workers take seconds to start.
    """
    from joblib import Parallel, cpu_count, delayed, parallel_config

    if not items:
        return
    jobs, client = _workers.get()
    jobs = jobs or cpu_count()
    results: Iterable[R]
    with ExitStack() as stack:
        if client is not None:
            results = _on_cluster(client, partial(_on_one_thread, function), items)
        elif jobs == 1 or len(items) < serial_below:
            results = map(function, items)
        else:
            # joblib replaces a worker that has grown, as importing torch makes it, and loses nothing by it.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs")
            # Jobs are dropped only after an error or Ctrl-C, which says so itself.
            warnings.filterwarnings("ignore", r"\d+ tasks (have been|which were)", module="joblib")
            # Idle workers leave soon, so that what one stage loaded is not held through the next.
            with parallel_config("loky", inner_max_num_threads=1, idle_worker_timeout=1), _ctrl_c_held():
                running = Parallel(jobs, return_as="generator")(delayed(function)(item) for item in items)
                results = stack.enter_context(closing(running))
        with progress.get()(label, len(items)) as advance:
            for result in results:
                advance()
                yield result


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """Put Ctrl-C off until the block ends. Workers started inside never hear it, and print no traceback."""
    if not hasattr(signal, "pthread_sigmask") or threading.current_thread() is not threading.main_thread():
        yield
        return
    from multiprocessing import resource_tracker

    # Starting the tracker later would lift the mask.
    resource_tracker.ensure_running()
    heard: list[int] = []
    # The mask is for the workers, which inherit it. Another thread here may still catch the signal.
    handler = signal.signal(signal.SIGINT, lambda number, _: heard.append(number))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGINT, handler or signal.SIG_DFL)
        if heard:
            signal.raise_signal(signal.SIGINT)


def _on_one_thread(function: Callable[[T], R], item: T) -> R:
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        return function(item)


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install lsdata with its `dask` extra.") from None
    try:
        return Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"{scheduler}: no Dask scheduler answers. Start one, or drop --scheduler.") from None


def _on_cluster(client: Any, function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    window = 4 * max(sum(client.nthreads().values()), 1)
    pending: deque[Any] = deque()
    for item in items:
        pending.append(client.submit(function, item, pure=False))
        if len(pending) >= window:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()
