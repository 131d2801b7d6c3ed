"""``memo``: fill or describe a store of solved subgraphs."""

import argparse
import json

import invert
from invert.cli import DONE
from invert.cli.arguments import ENGINE_OPTIONS, add_engine, add_solver, add_verbose, new_parser, pick
from invert.cli.stars import whole_numbers
from invert.cli.terminal import ProgressDisplay, rows, show
from invert.model import defaults


def parser() -> argparse.ArgumentParser:
    parser = new_parser("memo", "Fill or describe a store of solved subgraphs for --method smt.")
    actions = parser.add_subparsers(dest="action", required=True, prog=parser.prog)
    precompute = actions.add_parser("precompute", help="fill a store; run again to resume", allow_abbrev=False)
    stats = actions.add_parser("stats", help="check a store and count its entries", allow_abbrev=False)
    for action in (precompute, stats):
        action.usage = "%(prog)s --memo PATH [options]"
        add_verbose(action, default=argparse.SUPPRESS)  # a default here would undo the flag before the action
        action.add_argument("--memo", required=True, metavar="PATH", help="the store, an SQLite file")
        action.add_argument("--json", action="store_true", help="print the counts as JSON")
    add = precompute.add_argument
    add("--max-nodes", type=int, default=defaults.MEMO_NODES, metavar="N", help="in a part (default: %(default)s)")
    add("--max-score", type=int, default=defaults.MEMO_SCORE, metavar="S", help="in a part (default: %(default)s)")
    add("--flows", type=whole_numbers, default=[1], metavar="F,G", help="of the virtual nodes (default: 1)")
    add("--by", choices=defaults.MEMO_WAYS, default="both", help="how parts are made (default: both)")
    add_solver(precompute)
    add_engine(precompute)
    return parser


def run(options: argparse.Namespace) -> int:
    with ProgressDisplay() as progress:
        if options.action == "stats":
            progress("checking", 0, 0)
            facts = invert.describe_memo(options.memo)
        else:
            settings = pick(options, "max_nodes", "max_score", "flows", "by", "solver", "budget", *ENGINE_OPTIONS)
            facts = invert.precompute_memo(options.memo, progress=progress, **settings)
    texts = {name.replace("_", " "): _text(fact) for name, fact in facts.items()}
    show(json.dumps(facts) if options.json else rows(texts))
    return DONE


def _text(fact: object) -> str:
    return ", ".join(f"{key}: {count:,}" for key, count in fact.items()) if isinstance(fact, dict) else f"{fact:,}"
