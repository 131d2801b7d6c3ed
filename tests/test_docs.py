"""Run the manual's examples: each page's ``python`` and ``sh`` blocks in order, in a folder of sample files.

Blocks that need a cluster, a server or a long time are marked ``py`` or ``shell`` instead.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import invert
from invert.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PLAIN_COMMAND = re.compile(r"python -m invert ([\w ,./=-]+)(#.*)?")  # a shell would only split it at the spaces


def examples(page):
    return re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def run_shell(code):
    """Run plain commands in this process, as loading the libraries takes longer than most examples."""
    lines = code.replace("\\\n", "").splitlines()
    stand_alone = all(line.startswith(("python -m invert ", "printf ")) for line in lines)
    for step in lines if stand_alone else [code]:
        if plain := PLAIN_COMMAND.fullmatch(step):
            assert main(plain[1].split()) == 0, step
        else:
            done = subprocess.run(["bash", "-e", "-o", "pipefail", "-c", step], capture_output=True, text=True)
            assert done.returncode == 0, f"{step}\n{done.stdout}\n{done.stderr}"


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    shutil.copy("examples/scores.csv", "scores.csv")
    invert.solve("scores.csv").write("graph.csv")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    names = {}
    for language, code in examples(page):
        if language == "python":
            exec(code, names)
        else:
            run_shell(code)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_manual_names_every_flag():
    promised = re.findall(r"^flag .*?(--[\w-]+) takes", (ROOT / "tests/stored/surface.txt").read_text(), re.MULTILINE)
    named = {flag for page in PAGES for flag in re.findall(r"--[\w-]+", page.read_text())}
    assert set(promised) - named == set()
