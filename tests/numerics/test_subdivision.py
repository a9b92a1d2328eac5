import numpy as np

from reldsl.numerics.subdivision import Subdivision


def test_only_failed_intervals_are_split_and_results_come_back_in_order():
    intervals = Subdivision(np.array([0.0, 1.0, 2.0]))
    for depth, (starts, ends) in enumerate(intervals):
        failed = (starts < 0.3) & (ends > 0.3) & (depth < 3)
        intervals.keep(~failed, ends, np.full(len(ends), depth))
        intervals.split(failed, 2)
    ends, depths = intervals.kept()
    assert ends.tolist() == [0.25, 0.375, 0.5, 1, 2]
    assert depths.tolist() == [2, 3, 3, 1, 0]


def test_a_round_without_a_split_is_the_last():
    assert len(list(Subdivision(np.arange(4.0)))) == 1


def test_one_edge_gives_no_round():
    intervals = Subdivision(np.zeros(1))
    assert list(intervals) == intervals.kept() == []
