"""Z3 and CVC5 behind one interface. Both are limited by resource count, not the clock, so runs repeat."""

from collections.abc import Iterable
from typing import Protocol

from invert.solvers.exact.encoding import LOGIC


class Solver(Protocol):
    def add(self, text: str) -> None:
        """Read SMT-LIB 2 declarations and assertions."""

    def check(self) -> bool | None:
        """Whether they can be satisfied, or None if the budget ran out."""

    def ones(self, names: Iterable[str]) -> list[str]:
        """The integers among these that are 1 in the model."""


class Z3:
    def __init__(self, variables: int, budget: float) -> None:
        import z3

        # The default solver picks among tactics by the clock. A context of its own makes threads safe.
        self._solver = z3.SimpleSolver(ctx=z3.Context())
        self._solver.set(rlimit=min(int(budget * (2_000_000 + 2000 * variables)) + 1, 2**32 - 1), ctrl_c=False)

    def add(self, text: str) -> None:
        self._solver.from_string(text)

    def check(self) -> bool | None:
        return {"sat": True, "unsat": False}.get(str(self._solver.check()))

    def ones(self, names: Iterable[str]) -> list[str]:
        model = self._solver.model()
        ones = {constant.name() for constant in model.decls() if model[constant].as_long() == 1}
        return [name for name in names if name in ones]


class Cvc5:
    def __init__(self, variables: int, budget: float) -> None:
        import cvc5

        self._terms = cvc5.TermManager()
        self._solver = cvc5.Solver(self._terms)
        self._solver.setOption("incremental", "true")
        self._solver.setOption("produce-models", "true")
        self._solver.setOption("dio-solver", "false")  # it helps little here, and its work escapes the count
        self._solver.setOption("rlimit-per", str(int(budget * (40_000 + 150 * variables)) + 1))
        self._solver.setLogic(LOGIC)
        self._parser = cvc5.InputParser(self._solver)
        self._language = cvc5.InputLanguage.SMT_LIB_2_6

    def add(self, text: str) -> None:
        self._parser.setStringInput(self._language, text, "prinv")
        while not (command := self._parser.nextCommand()).isNull():
            command.invoke(self._solver, self._parser.getSymbolManager())

    def check(self) -> bool | None:
        result = self._solver.checkSat()
        return None if result.isUnknown() else bool(result.isSat())

    def ones(self, names: Iterable[str]) -> list[str]:
        terms = {str(term): term for term in self._parser.getSymbolManager().getDeclaredTerms()}
        return [name for name in names if self._solver.getValue(terms[name]).getIntegerValue() == 1]


def new_solver(name: str, variables: int, budget: float) -> Solver:
    return Z3(variables, budget) if name == "z3" else Cvc5(variables, budget)
