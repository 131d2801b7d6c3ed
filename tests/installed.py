"""The built wheel, outside the checkout, read-only and without extras. Run by ``make wheel-test``."""

import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = {"invert": "invert", "actors": "invert/actors", "memo": "invert/memo"}  # in the checkout, and installed
EXTRAS = ("matplotlib", "mpi4py", "psycopg", "pandas", "networkx", "igraph")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    for name in FOLDERS:
        shutil.copytree(ROOT / name, source / name, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    subprocess.run([sys.executable, "-m", "build", "--wheel", source], check=True, capture_output=True)
    (built,) = source.glob("dist/*.whl")
    return built


@pytest.fixture(scope="module")
def invert(wheel, tmp_path_factory):
    """Run the command of a new environment that borrows this one's libraries, but not its extras."""
    home = tmp_path_factory.mktemp("home")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", home / "env"], check=True)
    install = ["--python", home / "env/bin/python", "install", "--no-deps", "--no-compile", wheel]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    (site,) = home.glob("env/lib/*/site-packages")
    for library in Path(sysconfig.get_path("purelib")).iterdir():
        if not library.name.lower().startswith((*EXTRAS, "invert", "__")):
            (site / library.name).symlink_to(library)
    for marker in (site / "invert").rglob("__init__.py"):
        (marker.parent / "__pycache__").touch()  # a file in the way stops even root from caching here
    for name in ("actors.py", "memo.py"):
        (home / name).write_text("raise SystemExit('a module of the user was imported')")

    def run(*arguments, command=("invert",)):
        settings = {"PATH": f"{home / 'env/bin'}{os.pathsep}{os.defpath}", "HOME": str(home)}
        return subprocess.run([*command, *arguments], cwd=home, env=settings, capture_output=True, text=True)

    return run


def test_the_wheel_holds_every_source_file_under_one_name(wheel):
    sources = {
        f"{installed}/{path.relative_to(ROOT / name)}"
        for name, installed in FOLDERS.items()
        for path in (ROOT / name).rglob("*")
        if path.suffix in (".py", ".sql")
    }
    names = zipfile.ZipFile(wheel).namelist()
    assert sources <= set(names) and len(names) == len(set(names))
    assert {name.split("/")[0] for name in names if ".dist-info/" not in name} == {"invert"}


def test_the_main_job_runs_and_only_the_first_run_compiles(invert):
    first, second = (invert("--scores", ROOT / "examples/scores.csv") for _ in range(2))
    assert (first.returncode, second.returncode) == (0, 0), first.stderr
    assert "compiling" in first.stderr and "compiling" not in second.stderr
    assert invert("mine", "components", "--graph", "graph.csv").returncode == 0


def test_ray_workers_run_beside_a_users_actors_and_memo_modules(invert):
    flags = ("--memo", "m.db", "--max-nodes", "2", "--max-score", "2", "--engine", "ray", "--workers", "1")
    done = invert("memo", "precompute", *flags, command=("python", "-m", "invert"))
    assert done.returncode == 0 and "solved" in done.stdout, done.stderr


@pytest.mark.parametrize(
    ("command", "extra"),
    [
        ("design --stars 3,4 --report r.html", "plot"),
        ("generate --stars 3,4 --out g --engine mpi", "mpi"),
        ("mine degrees --graph graph.csv --database postgresql://127.0.0.1/none", "postgres"),
    ],
)
def test_a_missing_extra_names_its_install_command(invert, command, extra):
    done = invert(*command.split())
    assert done.returncode == 2 and f'pip install ".[{extra}]"' in done.stderr
