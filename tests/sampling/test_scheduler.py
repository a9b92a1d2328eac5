"""The calling thread shares the tasks with the others."""

import threading

import pytest

from reldsl.sampling.scheduler import Workers, in_order


def test_two_threads_work_at_once_and_the_caller_is_one_of_them():
    both = threading.Barrier(2, timeout=30)

    def work(task):
        if task < 2:
            both.wait()
        return task, threading.get_ident()

    tasks, threads = zip(*in_order(work, range(20), Workers(2)), strict=True)
    assert tasks == tuple(range(20))
    assert len(set(threads)) == 2
    assert threading.get_ident() in threads


def test_an_error_comes_in_its_turn_although_it_happened_first():
    failed = threading.Event()

    def work(task):
        if task == 1:
            failed.set()
            raise ValueError("second")
        assert failed.wait(30)
        return task

    outcomes = in_order(work, range(9), Workers(2))
    assert next(outcomes) == 0
    with pytest.raises(ValueError, match="second"):
        next(outcomes)
