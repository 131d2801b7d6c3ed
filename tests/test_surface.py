"""What programs may rely on: public names, signatures, members, flags and JSON keys.

``stored/surface.txt`` lists it, a fact a line. Lines are added on purpose and never changed or removed.
"""

import argparse
import dataclasses
import inspect
import json
from importlib import import_module
from pathlib import Path

import networkx as nx
import pytest

import invert
from invert.cli import main
from invert.cli.usage import COMMANDS

PROMISED = set((Path(__file__).parent / "stored" / "surface.txt").read_text().splitlines())
SCORES = Path(__file__).parents[1] / "examples" / "scores.csv"
TASKS = ("degrees", "pagerank", "components", "radius", "eigen", "beliefs", "triangles", "paths", "spanning-tree")


def signature_facts(name, function):
    yield f"python {name}"
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        where = "by name" if parameter.kind == parameter.KEYWORD_ONLY else f"at {place}"
        default = "required" if parameter.default is parameter.empty else f"= {parameter.default!r}"
        yield f"python {name}({parameter.name}) {where} {default}"


def class_facts(name, kind):
    yield f"python {name}"
    if issubclass(kind, Exception):
        yield from (f"python {name} is {base.__name__}" for base in kind.__mro__[1:-2])
        return
    fields = [field.name for field in dataclasses.fields(kind)]
    for member in {*fields, *dir(kind)}:
        if member == "__len__" or not member.startswith("_"):
            value = getattr(kind, member, None)
            if inspect.isfunction(value):
                yield from signature_facts(f"{name}.{member}", value)
            else:
                yield f"python {name}.{member}"


def python_facts(folder, capsys):
    for name in invert.__all__:
        value = getattr(invert, name)
        yield from class_facts(name, value) if inspect.isclass(value) else signature_facts(name, value)


def parser_facts(command, parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                yield from parser_facts(f"{command} {name}", inner)
            continue
        for flag in action.option_strings or [action.dest]:
            values = {0: "no value", None: "a value"}.get(action.nargs, f"{action.nargs} values")
            yield f"flag {command} {flag} takes {values}, default {action.default!r}"
            yield from (f"flag {command} {flag} {choice}" for choice in action.choices or ())
            if not action.required:
                yield f"flag {command} {flag} is optional"


def flag_facts(folder, capsys):
    for command in ("solve", *COMMANDS):
        yield from parser_facts(command, import_module(f"invert.cli.{command}").parser())


def key_facts(path, value):
    if isinstance(value, list) and value:
        yield from key_facts(f"{path}[]", value[0])
    elif isinstance(value, dict):
        for key, inner in value.items():
            if not key.isdigit():
                yield f"json {path}.{key}"
                yield from key_facts(f"{path}.{key}", inner)


def json_facts(folder, capsys):
    def run(*arguments):
        assert main(list(map(str, arguments))) == 0
        return capsys.readouterr().out

    def stored(name):
        return json.loads((folder / name).read_text())

    nx.write_edgelist(nx.karate_club_graph(), folder / "karate.txt", data=False)
    run("--scores", SCORES, "--out", folder / "parts", "--report", folder / "report.json")
    like = ("--like", folder / "karate.txt", "--weighted", "--out", folder / "like.csv")
    run(*like, "--report", folder / "like.json")
    run("generate", "--stars", "3,4", "--out", folder / "product")
    run("verify", "--stars", "3,4", "--graph", folder / "product", "--report", folder / "comparison.json")
    run("verify", "--scores", SCORES, "--graph", folder / "parts", "--report", folder / "verify.json")
    invert.conform("components", lambda ids, edges: ids, keep=folder / "kept", report=folder / "conform.json")
    memo = ("--memo", folder / "memo.db", "--json")
    documents = {
        "report": stored("report.json"),
        "report of a shape": stored("like.json")["shape"],
        "manifest of solve": stored("parts/manifest.json"),
        "manifest of generate": stored("product/manifest.json"),
        "comparison": stored("comparison.json"),
        "verify": stored("verify.json"),
        "conform": stored("conform.json"),
        "design": json.loads(run("design", "--stars", "3,4", "--json")),
        "memo precompute": json.loads(run("memo", "precompute", *memo, "--max-nodes", 2, "--max-score", 2)),
        "memo stats": json.loads(run("memo", "stats", *memo)),
    }
    for task in TASKS:
        documents[f"mine {task}"] = json.loads(run("mine", task, "--graph", folder / "karate.txt", "--json"))
    for name, document in documents.items():
        yield from key_facts(name, document)


@pytest.mark.parametrize(("kind", "facts"), [("python", python_facts), ("flag", flag_facts), ("json", json_facts)])
def test_the_surface_is_the_promised_one(kind, facts, tmp_path, capsys):
    found, promised = set(facts(tmp_path, capsys)), {line for line in PROMISED if line.startswith(kind)}
    # A parameter that gains a default can still be given.
    broken = promised - found - {f"{fact.partition(' = ')[0]} required" for fact in found}
    assert not broken, "A promise is broken:\n" + "\n".join(sorted(broken))
    assert not found - promised, "To promise these, add them to surface.txt:\n" + "\n".join(sorted(found - promised))


def test_a_missed_tolerance_carries_its_result():
    with pytest.raises(invert.ToleranceError) as miss:
        invert.solve([0.41, 0.23, 0.19, 0.11, 0.06])
    assert miss.value.result.certificate.worst[0]._fields == ("id", "target", "achieved", "error")
