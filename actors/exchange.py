"""An all-to-all exchange between workers, in a few rounds of a butterfly.

One round would take a message for each pair of sender and destination. Ray passes small messages through the
coordinator and keeps a record of each there, so messages are kept few and large.
"""

from collections.abc import Callable, Sequence
from itertools import count, pairwise
from typing import Any, TypeAlias

from invert.actors.engine import Engine, Ref

# Takes the first destination of each outgoing message, and a task's inputs. Returns those messages.
Route: TypeAlias = Callable[..., Sequence[Any]]
_MOST_FAN_OUT = 16


def exchange(
    engine: Engine, start: Route, inputs: Sequence[Sequence[Any]], forward: Route, destinations: int, name: str
) -> list[list[Ref]]:
    """Return the messages for each destination. ``start`` routes each of ``inputs``, and ``forward`` messages."""
    rounds = round_count(destinations)
    fan_out = next(width for width in range(1, _MOST_FAN_OUT + 1) if width**rounds >= destinations)
    route, tasks = start, [(range(destinations), arguments) for arguments in inputs]
    bound_for: dict[range, list[Ref]] = {}
    for _ in range(rounds):
        calls = ((*arguments, route, _cut(span, fan_out)) for span, arguments in tasks)
        _, *sent = engine.spread_in_order(_send, calls, fan_out, name)
        bound_for = {}
        for task, (span, _) in enumerate(tasks):
            for part, messages in zip(_cut(span, fan_out), sent, strict=True):
                if part:
                    bound_for.setdefault(part, []).append(messages[task])
        route = forward
        tasks = [
            (span, messages[group.start : group.stop])
            for span, messages in bound_for.items()
            for group in _cut(range(len(messages)), len(span))
            if group
        ]
    return [bound_for[range(destination, destination + 1)] for destination in range(destinations)]


def round_count(destinations: int) -> int:
    return next(rounds for rounds in count(1) if _MOST_FAN_OUT**rounds >= destinations)


def _send(*arguments: Any) -> tuple[Any, ...]:
    *inputs, route, parts = arguments
    return None, *route([part.start for part in parts], *inputs)


def _cut(span: range, parts: int) -> list[range]:
    """Into so many parts of about one length, of which some may be empty."""
    return [range(*ends) for ends in pairwise(span.start + len(span) * index // parts for index in range(parts + 1))]
