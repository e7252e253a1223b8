"""Ctrl-C during every estimator's fit. A test runs `main` in a process of its own."""

import _thread
import pickle
import signal
import threading
from unittest import mock

import pytest
from sklearn.base import clone

from skbnp._engines.monitor import Monitor
from tests.estimators.every import ESTIMATORS, assert_same_fit, blobs

X, GROUPS, _ = blobs()


def interrupt_a_second_fit(estimator, n_jobs):
    earlier = pickle.loads(pickle.dumps(estimator.fit(X, groups=GROUPS)))
    advance, once, workers = Monitor.advance, threading.Lock(), set()

    def interrupt(self, n_steps):
        workers.add(threading.current_thread())
        if once.acquire(blocking=False):
            _thread.interrupt_main()
        advance(self, n_steps)

    estimator.set_params(n_jobs=n_jobs, n_burn=10**10, n_init=50)  # this would take days
    with mock.patch.object(Monitor, "advance", interrupt), pytest.raises(KeyboardInterrupt):
        estimator.fit(X[:, :1], groups=GROUPS)
    for worker in workers - {threading.current_thread()}:
        worker.join(timeout=60)
        assert not worker.is_alive()
    assert_same_fit(estimator, earlier)
    assert estimator.n_features_in_ == 2


def main():
    # A background job inherits SIGINT as ignored, and Python then sets no handler.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for param in ESTIMATORS:
        for n_jobs in 1, 2:
            interrupt_a_second_fit(clone(param.values[0]), n_jobs)
            print(param.id, n_jobs, flush=True)
