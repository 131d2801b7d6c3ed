"""Z3 and CVC5 behind one interface. Both are limited by a count of their steps, not by the clock, so runs repeat."""

from collections.abc import Iterable
from typing import Protocol

from invert.model.cancellation import current_scope, raise_if_cancelled
from invert.solvers.exact.encoding import LOGIC

# At a budget of 1.
_Z3_STEPS, _Z3_STEPS_PER_VARIABLE = 2_000_000, 2000  # empirical; more settle more parts, and give up later
_CVC5_STEPS, _CVC5_STEPS_PER_VARIABLE = 40_000, 150  # the same in CVC5's units


class Solver(Protocol):
    def add(self, text: str) -> None:
        """Read SMT-LIB 2 declarations and assertions."""

    def check(self) -> bool | None:
        """Whether they can be satisfied, or None if the budget ran out."""

    def nonzero(self, names: Iterable[str]) -> dict[str, int]:
        """The integers among these that are not 0 in the model, with their values."""


class Z3:
    def __init__(self, variables: int, budget: float) -> None:
        import z3

        # The default solver picks among tactics by the clock. A context of its own makes threads safe.
        self._solver = z3.SimpleSolver(ctx=z3.Context())
        steps = int(budget * (_Z3_STEPS + _Z3_STEPS_PER_VARIABLE * variables)) + 1
        self._solver.set(rlimit=min(steps, 2**32 - 1), ctrl_c=False)

    def add(self, text: str) -> None:
        self._solver.from_string(text)

    def check(self) -> bool | None:
        with current_scope().calling(self._solver.ctx.interrupt):
            verdict = str(self._solver.check())
        raise_if_cancelled()
        return {"sat": True, "unsat": False}.get(verdict)

    def nonzero(self, names: Iterable[str]) -> dict[str, int]:
        model = self._solver.model()
        values = {constant.name(): model[constant].as_long() for constant in model.decls()}
        return {name: values[name] for name in names if values.get(name)}


class Cvc5:
    def __init__(self, variables: int, budget: float) -> None:
        import cvc5

        self._terms = cvc5.TermManager()
        self._solver = cvc5.Solver(self._terms)
        self._solver.setOption("incremental", "true")
        self._solver.setOption("produce-models", "true")
        self._solver.setOption("dio-solver", "false")  # it helps little here, and its work escapes the count
        steps = int(budget * (_CVC5_STEPS + _CVC5_STEPS_PER_VARIABLE * variables)) + 1
        self._solver.setOption("rlimit-per", str(steps))
        self._solver.setLogic(LOGIC)
        self._parser = cvc5.InputParser(self._solver)
        self._language = cvc5.InputLanguage.SMT_LIB_2_6

    def add(self, text: str) -> None:
        self._parser.setStringInput(self._language, text, "prinv")
        while not (command := self._parser.nextCommand()).isNull():
            command.invoke(self._solver, self._parser.getSymbolManager())

    def check(self) -> bool | None:
        raise_if_cancelled()  # CVC5 cannot be interrupted within a call
        result = self._solver.checkSat()
        return None if result.isUnknown() else bool(result.isSat())

    def nonzero(self, names: Iterable[str]) -> dict[str, int]:
        terms = {str(term): term for term in self._parser.getSymbolManager().getDeclaredTerms()}
        return {name: value for name in names if (value := self._solver.getValue(terms[name]).getIntegerValue())}


def new_solver(name: str, variables: int, budget: float) -> Solver:
    return Z3(variables, budget) if name == "z3" else Cvc5(variables, budget)
