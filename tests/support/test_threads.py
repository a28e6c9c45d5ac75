import threading
import time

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
        parallel_in_order(square, range(10), delivered.append, 10)
    assert delivered == [number**2 for number in range(10)]


def test_nothing_after_a_failure_is_delivered():
    delivered = []
    with limit_threads(3), pytest.raises(ZeroDivisionError):
        parallel_in_order(lambda number: 12 // number, [1, 2, 0, 3, 4, 6], delivered.append, 2)
    assert delivered == [12, 6]


def test_a_slow_item_keeps_the_others_from_running_far_ahead():
    started, delivered, ahead = [], [], []

    def work(number):
        started.append(number)
        ahead.append(len(started) - len(delivered))
        time.sleep(0.05 * (number % 10 == 0))

    with limit_threads(4):
        parallel_in_order(work, range(30), delivered.append, 5)
    assert len(delivered) == 30 and max(ahead) <= 5
