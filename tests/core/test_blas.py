from threadpoolctl import threadpool_limits

import stopwise as sw
from stopwise.core import blas


def threads():
    return {library.get_num_threads() for library in blas._libraries()}


def test_the_engine_works_in_one_thread_and_puts_the_setting_back():
    seen = []

    def quantile(n):
        seen.append(threads())
        return 2 + 0 * n

    with threadpool_limits(2):
        before = threads()
        sw.coverage(sw.Sequential(half_width=1, quantile=quantile))
        assert seen[-1] <= {1}
        first, second = blas.one_thread(), blas.one_thread()  # as two threads might overlap
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() <= {1}
        second.__exit__(None, None, None)
        assert threads() == before
