import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from qiskit_sfq._support.threads import one_thread


def blas_threads():
    return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]


def test_the_last_user_gives_the_threads_back_even_after_an_error():
    with one_thread:
        pass
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        with pytest.raises(ZeroDivisionError), one_thread:
            with one_thread:
                inside = blas_threads()
            assert blas_threads() == inside
            assert not before or 1 in inside
            raise ZeroDivisionError
        assert blas_threads() == before
