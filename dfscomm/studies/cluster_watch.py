"""Noticing that a Dask cluster cannot finish the work, which its executor never says."""

import logging
import sys
import time
from concurrent.futures import Executor
from typing import Any

_log = logging.getLogger(__name__)
_PATIENCE_SETTING = "distributed.scheduler.no-workers-timeout"
_PATIENCE_SECONDS = 120
_ANSWER_SECONDS = 5


class ClusterWatch:
    def __init__(self, client: Any) -> None:
        from dask import config
        from dask.utils import parse_timedelta

        self._client = client
        self._patience = parse_timedelta(config.get(_PATIENCE_SETTING, None) or _PATIENCE_SECONDS)
        self._idle_since: float | None = None
        self._is_silent = False
        address = getattr(client.scheduler, "address", None)
        self._scheduler = f"the Dask scheduler at {address}" if address else "the Dask scheduler"

    @classmethod
    def of(cls, executor: Executor) -> "ClusterWatch | None":
        """None unless the executor is Dask's, which cannot be so until Dask has been imported."""
        module = sys.modules.get("distributed.cfexecutor")
        if module is None or not isinstance(executor, module.ClientExecutor):
            return None
        # The executor has no public way back to its client.
        return cls(executor._client)

    @property
    def is_cut_off(self) -> bool:
        return self._is_silent or self._client.status != "running"

    def trouble(self) -> str | None:
        """Why to stop waiting, if there is a reason."""
        if self._client.status != "running":
            return self._lost()
        try:
            timeout = min(_ANSWER_SECONDS, max(self._patience, 1))
            workers, self._is_silent = self._client.nthreads(callback_timeout=timeout), False
        except (OSError, RuntimeError, AttributeError):  # the last two if it closes meanwhile
            workers, self._is_silent = {}, True
        if workers:
            self._idle_since = None
            return None
        if self._client.status != "running":
            return self._lost()
        lack = "does not answer" if self._is_silent else "has no workers"
        if self._idle_since is None:
            self._idle_since = time.monotonic()
            _log.warning("%s %s; waiting up to %g s", self._scheduler, lack, self._patience)
        if time.monotonic() - self._idle_since < self._patience:
            return None
        return f"{self._scheduler} still {lack} after {self._patience:g} s"

    def cancelled(self) -> str:
        """Dask cancels every task when it loses the scheduler, even if it then finds it again."""
        return f"the connection to {self._scheduler} was lost, or the tasks were cancelled there"

    def explained(self, failure: BaseException | None) -> str | None:
        """What happened, if the failure is the cluster's and not the task's own."""
        from distributed import KilledWorker

        if isinstance(failure, KilledWorker):
            return "a Dask worker died while it ran a task, perhaps for lack of memory"
        # By name, since older releases of Dask lack these classes.
        if type(failure).__name__ in ("NoWorkerError", "NoValidWorkerError"):
            return f"{self._scheduler} has no workers for the tasks"
        return None

    def _lost(self) -> str:
        return f"the connection to {self._scheduler} was lost"
