"""The command line. Each command parses, calls the API and prints."""

import atexit
import gc
import logging
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from invert.cli.terminal import tell
from invert.cli.usage import COMMANDS, parse
from invert.model.errors import InputError, InvertError

DONE, FAILED, BAD_INPUT, MISSED = 0, 1, 2, 3
# At Python's 700, a tenth of a short run goes into collecting garbage while the libraries load.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code."""
    if arguments is None:  # the process is ours
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)  # or Python looks for cycles in every library before it exits
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    name = arguments.pop(0) if arguments and arguments[0] in COMMANDS else "solve"
    command = import_module(f"invert.cli.{name}")
    options = parse(command.parser(), arguments)
    # Unwinding removes half-written files, which the default action for this signal would leave.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings(), _logging_shown(options.verbose):
            warnings.showwarning = lambda message, *_, **__: tell(f"note: {message}")
            if "engine" in options:
                from invert.cli.launch import check_copies

                check_copies(name, options)
            code: int = command.run(options)
        sys.stdout.flush()
    except InvertError as error:
        tell(f"error: {error}")
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except MemoryError:
        tell("error: out of memory. Use fewer nodes or edges, or a larger machine.")
        return FAILED
    except KeyboardInterrupt:
        tell("interrupted")
        return FAILED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or flushing at exit fails again
        return FAILED
    finally:
        signal.signal(signal.SIGTERM, previous)
    return code


class _ToTerminal(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(f"[{record.relativeCreated / 1000:6.2f} s] {record.name.removeprefix('invert.')}: {record.getMessage()}")


@contextmanager
def _logging_shown(verbose: bool) -> Iterator[None]:
    logger, handler = logging.getLogger("invert"), _ToTerminal()
    level = logger.level
    if verbose:
        logger.setLevel(logging.DEBUG)
        logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
