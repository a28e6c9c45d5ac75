import threading

import pytest

from scalespace_cli.support.threads import limit_threads, parallel_in_order


def test_results_are_delivered_in_order_though_the_first_is_finished_last():
    delivered, others_done = [], threading.Event()

    def square(number):
        assert number or others_done.wait(60)
        if number == 9:
            others_done.set()
        return number**2

    with limit_threads(2):
        parallel_in_order(square, range(10), delivered.append)
    assert delivered == [number**2 for number in range(10)]


def test_nothing_after_a_failure_is_delivered():
    delivered = []
    with limit_threads(3), pytest.raises(ZeroDivisionError):
        parallel_in_order(lambda number: 12 // number, [1, 2, 0, 3, 4, 6], delivered.append)
    assert delivered == [12, 6]
