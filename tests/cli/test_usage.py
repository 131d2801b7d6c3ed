import re

import pytest

from invert.cli import main
from invert.cli.usage import COMMANDS


def stopped(capsys, line):
    with pytest.raises(SystemExit) as stop:
        main(line.split())
    return stop.value.code, "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("line", "way_out"),
    [
        ("verfy --scores s.csv", "Did you mean verify?"),
        ("--verbose verify", "Put verify first"),
        ("solve --scores s.csv", "no command name"),
        ("scores.csv", "A file follows its flag"),
        ("help", "--help lists"),
        ("--scores s.csv --tolerence 1e-6", "Did you mean --tolerance?"),
        ("--scores s.csv --mean_degree=3", "Did you mean --mean-degree?"),
        ("-scores s.csv", "Did you mean --scores?"),
        ("--scores s.csv --colour", "--help lists"),
        ("design --stars 3,4 verify", "--help lists"),
        ("memo precompute --memo m --max-node 4", "Did you mean --max-nodes?"),
    ],
)
def test_a_slip_is_met_with_what_was_meant(capsys, line, way_out):
    code, said = stopped(capsys, line)
    assert code == 2
    assert way_out in said


@pytest.mark.parametrize("command", ["", *COMMANDS, "memo stats"])
def test_the_usage_is_short_and_names_real_flags(capsys, command):
    usage, _, rest = stopped(capsys, f"{command} --help")[1].partition("\n\n")
    assert len(usage.splitlines()) <= 3
    assert usage.count("[options]") <= len(usage.splitlines())
    if command != "memo":  # its flags follow the action
        assert set(re.findall(r"--[\w-]+", usage)) <= set(re.findall(r"^  (--[\w-]+)", rest, re.MULTILINE))
