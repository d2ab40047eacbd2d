import os

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
# On a busy machine, threads that wait for each other make small matrices thirty times slower.
# This is read when a library loads, here and in every process that a test starts.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
    os.environ[variable] = "1"


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """A run's workers share it, so each search is made once. ``TEST_CACHE`` keeps it between runs."""
    base = tmp_path_factory.getbasetemp()
    with pytest.MonkeyPatch.context() as patch:
        folder = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
        patch.setenv("QISKIT_SFQ_CACHE", os.environ.get("TEST_CACHE", str(folder / "searches")))
        yield


@pytest.fixture(scope="session")
def backend():
    from qiskit_sfq import SFQBackend

    return SFQBackend()
