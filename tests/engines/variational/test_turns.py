import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from skbnp._engines.monitor import Monitor
from skbnp._engines.variational import turns
from skbnp._engines.variational.turns import Spread, Turns, overlap

ALWAYS, NEVER = -1.0, 1e9  # for what counts as long


def test_short_calls_stay_on_the_calling_thread(monkeypatch):
    monkeypatch.setattr(turns, "_LONG", NEVER)

    def task():
        overlap(int), overlap(int)
        return threading.get_ident()

    assert Turns([task] * 3, 3, int).run() == [threading.get_ident()] * 3


def test_long_calls_overlap_and_the_results_keep_their_order(monkeypatch):
    monkeypatch.setattr(turns, "_LONG", ALWAYS)
    together = threading.Barrier(3, timeout=60)
    tasks = [lambda index=index: overlap(together.wait) or index for index in range(6)]
    assert Turns(tasks, 3, int).run() == list(range(6))


@pytest.mark.parametrize("failing", [0, 1])
@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_the_first_error_stops_the_other_tasks_and_is_raised(monkeypatch, failing, error):
    monkeypatch.setattr(turns, "_LONG", ALWAYS)
    monitor, together = Monitor(), threading.Barrier(2, timeout=60)

    def task(index):
        overlap(together.wait)
        while index != failing:
            overlap(monitor.advance, 0)
        raise error

    with pytest.raises(error):
        Turns([lambda: task(0), lambda: task(1)], 2, monitor.stop).run()
    assert turns._own.turns is None


def test_work_that_was_short_leaves_the_pool(monkeypatch):
    monkeypatch.setattr(turns, "_LONG", NEVER)

    def work(item):
        return item, threading.current_thread() is threading.main_thread()

    with ThreadPoolExecutor(2) as pool:
        spread = Spread(pool)
        assert list(spread(work, range(2))) == [(0, False), (1, False)]
        assert list(spread(work, range(2))) == [(0, True), (1, True)]
