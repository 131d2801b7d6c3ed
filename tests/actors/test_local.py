import threading
from contextlib import closing

import numpy as np
import pytest

from invert.actors.local import LocalEngine
from invert.model.cancellation import Cancelled, Scope, current_scope
from invert.solvers.exact.smt import Z3
from invert.solvers.kronecker.fit import factorise
from invert.solvers.packing.bounded_sum import total_weight


def call_a_kernel():
    total_weight(np.ones(3), np.ones(3, np.int32))


def search_with_z3():
    """21 pigeons in 20 holes, which would take it hours."""
    solver = Z3(0, budget=1000)
    names = [f"x{pigeon}" for pigeon in range(21)]
    solver.add("".join(f"(declare-const {name} Int) (assert (<= 1 {name} 20))" for name in names))
    solver.add(f"(assert (distinct {' '.join(names)}))")
    solver.check()


def fit_factors():
    factorise(np.arange(1.0, 1601), 40)


@pytest.mark.parametrize("work", [call_a_kernel, search_with_z3, fit_factors])
def test_leaving_an_engine_ends_endless_work_even_in_an_engine_within(work):
    began, threads = threading.Event(), []

    def for_ever(_):
        threads.append(threading.current_thread())
        threading.Timer(0.1, began.set).start()
        while True:
            work()

    def task(is_endless):
        return LocalEngine(1).map(for_ever, [0]) if is_endless else began.wait()

    with closing(LocalEngine(2).stream(task, [True, False])) as outcomes:
        assert next(outcomes) == (1, True)
    assert not threads[0].is_alive() and not current_scope().cancelled


def test_cancelled_work_does_not_begin():
    scope = Scope()
    scope.cancel()
    with pytest.raises(Cancelled):
        scope.run(pytest.fail)
