import gc
import os
import socket

import pytest
from hypothesis import settings

# The suite runs one process a core; threads on top of that only get in each other's way.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ.setdefault(name, "1")

settings.register_profile("seeded", derandomize=True, max_examples=20, deadline=None, database=None)
settings.load_profile("seeded")
pytest.register_assert_rewrite("tests.oracle")
# Qiskit makes many small objects, and at the usual threshold the collector keeps walking them.
gc.set_threshold(50_000, 20, 20)


@pytest.fixture(scope="module")
def no_advice():
    """The notes build rival codes, which takes a third of the time and changes no circuit."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("dfscomm.compiler.report.advice", lambda *_: ())
        yield


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """No test may reach IBM's service, whatever account this machine has saved."""
    resolve = socket.getaddrinfo

    def guarded(host, *args, **kwargs):
        if host not in (None, "localhost", "127.0.0.1", "::1"):
            raise socket.gaierror(f"tests stay on loopback, and {host} is not")
        return resolve(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
