"""The commands, the short usage of each, and what to say about a command line that does not parse."""

import argparse
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from pathlib import Path

COMMANDS = {
    "verify": "check any graph against any scores",
    "conform": "run a graph system against known answers",
    "profile": "turn a graph into a node table, for --match",
    "memo": "precompute or describe a store of solved subgraphs",
    "design": "count a Kronecker graph without building it",
    "generate": "write a Kronecker graph in shards",
    "truth": "give the known answers for a Kronecker graph",
    "mine": "analyse a graph in SQL",
    "reverse": "make input data for an iterative query from its result",
}
# argparse's own usage lists every flag, which pushes the message of an error off the screen.
_FORMS = {
    "": ["--scores FILE [--out FILE] [options]", "--like GRAPH [--out FILE] [options]", "COMMAND ..."],
    "verify": [
        "--scores FILE --graph FILE [options]",
        "--scores FILE (--stars 3,4,5 | --product A,B) [options]",
        "--graph FILE (--stars 3,4,5 | --product A,B) [options]",
    ],
    "conform": ["TASK (--run COMMAND | --library NAME) [options]"],
    "profile": ["--graph FILE [--out FILE] [options]"],
    "memo": ["(precompute | stats) --memo PATH [options]"],
    "design": ["(--stars 3,4,5 | --edges N | --product A,B) [options]"],
    "generate": ["(--stars 3,4,5 | --edges N | --product A,B | --factors FILE) --out DIR [options]"],
    "truth": ["QUESTION (--stars 3,4,5 | --edges N | --product A,B) [options]"],
    "mine": ["TASK --graph FILE [options]", "TASK --database URL --table NAME [options]"],
    "reverse": ["--query FILE --result FILE --out FILE [options]", "--query FILE --explain"],
}


def usage(command: str) -> str:
    return "\n       ".join(f"%(prog)s {form}" for form in _FORMS[command])


def parse(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> argparse.Namespace:
    options, unknown = parser.parse_known_args(arguments)
    if unknown:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}. {_way_out(parser, unknown[0])}")
    return options


def _way_out(parser: argparse.ArgumentParser, word: str) -> str:
    is_main_job = parser.usage == usage("")
    if word.startswith("-"):
        meant = get_close_matches(f"--{word.lstrip('-').partition('=')[0]}", list(_flags(parser)), 1, cutoff=0.8)
    elif not is_main_job:
        meant = []
    elif word in COMMANDS:
        return f"Put {word} first, before any flag."
    elif word == "solve":
        return "The main job has no command name, so leave it out."
    elif Path(word).suffix or "/" in word:
        return "A file follows its flag: --scores, --like or --out."
    else:
        meant = get_close_matches(word, COMMANDS, 1, cutoff=0.7)
    return f"Did you mean {meant[0]}?" if meant else "--help lists what is known."


def _flags(parser: argparse.ArgumentParser) -> Iterator[str]:
    for action in parser._actions:
        yield from action.option_strings
        if isinstance(action, argparse._SubParsersAction):
            for inner in action.choices.values():
                yield from _flags(inner)
