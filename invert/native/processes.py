"""Start, use and end the processes that run `compiler`. Threads that need a kernel at once each get their own."""

import atexit
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress

from invert.model.cancellation import current_scope, raise_if_cancelled
from invert.model.errors import InvertError
from invert.native.machine import MachineCode
from invert.native.signature import Kind
from invert.native.source import Source

_MOST_AT_ONCE = 4  # each takes about 300 MB
_IDLE_SECONDS = 30  # kernels come in bursts, and share helpers that a process translates once
_PROGRAM = "from invert.native.compiler import main; main()"


class _Compiler:
    def __init__(self) -> None:
        # numba's settings are for the user's own code, and would end up in the cache.
        settings = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
        settings.update(
            PYTHONPATH=os.pathsep.join(map(str, sys.path)),
            PYTHONOPTIMIZE=str(sys.flags.optimize),
            NUMBA_DISABLE_INTEL_SVML="1",
            OPENBLAS_NUM_THREADS="1",
        )
        self._messages = tempfile.TemporaryFile()  # noqa: SIM115
        command, pipe = [sys.executable, "-P", "-c", _PROGRAM], subprocess.PIPE
        try:
            self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=self._messages, env=settings)
        except OSError as error:
            raise InvertError(f"A first run compiles in a second process, which did not start: {error}") from None
        self.uses = 0

    def compile(self, kernel: Source, kinds: tuple[Kind, ...]) -> MachineCode:
        process, answer = self._process, None
        assert process.stdin and process.stdout
        self.uses += 1
        with current_scope().calling(process.kill), suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
            pickle.dump((kernel, kernel.digest, kinds), process.stdin)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        raise_if_cancelled()
        if isinstance(answer, MachineCode):
            return answer
        self._messages.seek(0)
        cause = answer or f"{self._messages.read().decode(errors='replace')}Its process ended with {process.wait()}."
        raise InvertError(f"Compiling {kernel.__name__} failed:\n{cause}")

    def end(self) -> None:
        with suppress(BrokenPipeError), self._messages, self._process:
            self._process.kill()


_idle: list[_Compiler] = []
_lock, _turns = threading.Lock(), threading.Semaphore(_MOST_AT_ONCE)


def compile_elsewhere(kernel: Source, kinds: tuple[Kind, ...]) -> MachineCode:
    with _turns:
        with _lock:
            compiler = _idle.pop() if _idle else _Compiler()
        try:
            code = compiler.compile(kernel, kinds)
        except BaseException:
            compiler.end()
            raise
        timer = threading.Timer(_IDLE_SECONDS, _end_if_unused, (compiler, compiler.uses))
        timer.daemon = True
        timer.start()
        _idle.append(compiler)
    return code


def _end_if_unused(compiler: _Compiler, uses: int) -> None:
    with _lock:
        if compiler in _idle and compiler.uses == uses:
            _idle.remove(compiler)
            compiler.end()


@atexit.register
def end_idle() -> None:
    with _lock:
        while _idle:
            _idle.pop().end()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)  # they are the parent's
