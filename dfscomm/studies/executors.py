"""Where a sweep runs: local processes, or a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from dfscomm.errors import InputError


def local_pool(workers: int | None = None) -> Executor:
    # Spawned, since a forked child inherits the locks of Qiskit's and Aer's threads.
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(workers, context, initializer=_start_worker)


@contextmanager
def dask_pool(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a Dask cluster needs dfscomm installed with the extra [dask]") from None
    try:
        client = Client(address, timeout=5)
    except (OSError, ValueError) as cause:
        raise InputError(f"no Dask scheduler answers at {address}: {cause}") from None
    with client:
        yield client.get_executor(pure=False)


def _start_worker() -> None:
    # The pool already fills the cores.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # Ctrl-C is for the parent to report.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """A killed sweep cannot stop its workers, which would otherwise wait for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
