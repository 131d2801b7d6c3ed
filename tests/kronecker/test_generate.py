import io
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import igraph
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse as sp
from graph_samples import read_over
from star_oracle import adjacency

from invert import InputError, InvertError
from invert.actors.local import LocalEngine
from invert.cli import main
from invert.io.graphs.formats import edge_list
from invert.io.store.shards import PART_FORMATS, ShardFolder
from invert.kronecker.design import design
from invert.kronecker.generate import generate
from invert.model.errors import EngineError
from invert.model.graph import Edges

SMALL = design([3, 4, 5, 9], "center", scramble=2)
FLAGS = ["generate", "--stars", "3,4,5,9", "--loops", "center", "--scramble", "2"]
STORED = Path(__file__).parents[1] / "stored"
# Ranks talk through shared memory, and their launcher through loopback.
MPIEXEC = [str(Path(sys.executable).with_name("mpiexec")), "-launcher", "fork", "-localhost", "127.0.0.1"]
MPIEXEC += ["-hosts", "127.0.0.1"]
MPI_SETTINGS = {"UCX_TLS": "self,sm", "FI_PROVIDER": "shm", "MPICH_INTERFACE_HOSTNAME": "127.0.0.1"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def matrix_in(folder, vertices):
    sources, targets, _ = read_over(folder, pa.array(range(vertices)))[0].edges
    return sp.csr_array((np.ones(len(sources)), (sources, targets)), shape=(vertices,) * 2)


def under_mpi(ranks, *arguments):
    command = [*MPIEXEC, "-n", str(ranks), sys.executable, "-m", "invert", *map(str, arguments)]
    return subprocess.run(command, env=os.environ | MPI_SETTINGS, capture_output=True, text=True, timeout=120)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("format", [*PART_FORMATS, "graphalytics"])
@pytest.mark.parametrize("loops", ["none", "center", "leaf"])
def test_every_format_holds_scipys_product(tmp_path, format, loops):
    found = design([3, 4, 5, 9], loops)
    planned = generate(found, tmp_path / "g", format=format, dry_run=True)
    assert not (tmp_path / "g").exists()
    made = generate(found, tmp_path / "g", format=format, parts=None if format == "graphalytics" else 3)
    assert (matrix_in(tmp_path / "g", found.vertices) != adjacency(found.stars, loops)).nnz == 0
    assert made.complete
    assert 0.6 < planned.bytes / made.bytes < 1.6


@pytest.mark.parametrize("stars", [[3, 4, 5, 9, 16], [530_000], [700, 1]])
def test_shards_are_balanced_and_join_to_the_product(stars):
    found = design(stars, "leaf" if len(stars) % 2 else "center")
    shards = [np.hstack(list(found.blocks((index, 3)))) for index in range(3)]
    assert np.ptp([shard.shape[1] for shard in shards]) <= 1
    assert np.array_equal(np.hstack(shards), found.to_arrays())
    assert found.to_arrays()[0].dtype == np.int32
    assert (found.to_scipy() != adjacency(stars, found.loops)).nnz == 0


def test_a_piece_of_a_vast_graph_has_64_bit_ids(tmp_path):
    found = design([3, 4, 5, 9, 16, 25, 81, 256, 625, 1000], "leaf")
    sources, targets = next(found.blocks((10**15 - 1, 10**15)))
    assert (sources[-1], targets[-1]) == (found.vertices - 1, found.vertices - 1001)
    assert len(next(design([10**12]).blocks())[0]) > 0


def test_numbers_of_every_length_are_printed():
    numbers = np.array([edge for power in range(19) for edge in (10**power - 1, 10**power)] + [2**63 - 1])
    rng = np.random.default_rng(0)
    numbers = np.append(numbers, rng.integers(2**63 - 1, size=50_000) >> rng.integers(63, size=50_000))
    file = io.BytesIO()
    edge_list.write_blocks(file, [Edges(numbers, numbers[::-1])])
    assert file.getvalue().decode().split()[1:] == [f"{a},{b}" for a, b in zip(numbers, numbers[::-1], strict=True)]
    with pytest.raises(ValueError, match="node"):
        edge_list.write_blocks(file, [Edges(numbers, -numbers)])


@pytest.mark.parametrize("format", ["parquet", "graphalytics"])
def test_files_are_the_same_on_every_engine(tmp_path, ray_session, format):
    parts = None if format == "graphalytics" else 5
    generate(SMALL, tmp_path / "one", format=format, parts=parts, workers=1)
    generate(SMALL, tmp_path / "threads", format=format, parts=parts, workers=3)
    generate(SMALL, tmp_path / "ray", format=format, parts=parts, engine="ray", workers=2 if parts else 1)
    done = [generate(SMALL, tmp_path / "shards", format=format, shard=(at, 5)).complete for at in (3, 0, 4, 1, 2)]
    assert done == [False] * 4 + [True]
    for other in ("threads", "ray", "shards"):
        assert contents(tmp_path / other) == contents(tmp_path / "one")


def test_mpi_ranks_write_the_same_files_and_fail_together(tmp_path):
    generate(SMALL, tmp_path / "local", parts=5)
    run = under_mpi(3, *FLAGS, "--parts", 5, "--engine", "mpi", "--out", tmp_path / "mpi")
    assert (run.returncode, run.stdout.count("complete")) == (0, 1), run.stderr
    assert contents(tmp_path / "mpi") == contents(tmp_path / "local")
    run = under_mpi(2, *FLAGS, "--engine", "mpi", "--out", tmp_path)
    assert (run.returncode, run.stderr.count("other files")) == (2, 1)
    assert "Pass --engine mpi" in under_mpi(2, *FLAGS, "--out", tmp_path / "new").stderr


@pytest.mark.parametrize(("second", "message"), [("b.csv", "different graphs"), ("absent.csv", "absent.csv")])
def test_mpi_ranks_stop_unless_all_read_the_same_factors(tmp_path, monkeypatch, second, message):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text("source,target\n0,1\n1,2\n")
    Path("b.csv").write_text("source,target\n0,1\n2,1\n")
    flags = ["generate", "--engine", "mpi", "--out", "graph", "--product"]
    run = under_mpi(1, *flags, "a.csv,a.csv", ":", "-n", 1, sys.executable, "-m", "invert", *flags, f"a.csv,{second}")
    assert (run.returncode, run.stderr.count(message), Path("graph").exists()) == (2, 1, False)


def test_srun_tasks_that_mpi_does_not_join_stop(tmp_path):
    srun = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "1"}
    command = [sys.executable, "-m", "invert", *FLAGS, "--engine", "mpi", "--out", tmp_path / "graph"]
    run = subprocess.run(command, env=os.environ | MPI_SETTINGS | srun, capture_output=True, text=True)
    assert (run.returncode, "srun --mpi=pmi2" in run.stderr, list(tmp_path.iterdir())) == (2, True, [])


def test_a_missing_mpi_names_its_extra(tmp_path):
    code = "import sys; sys.modules['mpi4py'] = None; from invert.cli import main; sys.exit(main(sys.argv[1:]))"
    command = [sys.executable, "-c", code, *FLAGS, "--engine", "mpi", "--out", tmp_path]
    run = subprocess.run(command, capture_output=True, text=True)
    assert (run.returncode, 'pip install ".[mpi]"' in run.stderr) == (2, True)


def test_a_killed_run_resumes(tmp_path):
    found, out = design([3, 4, 5, 9, 16], "leaf"), tmp_path / "killed"
    flags = ["generate", "--stars", "3,4,5,9,16", "--loops", "leaf", "--parts", "600", "--out", str(out)]
    with subprocess.Popen([sys.executable, "-m", "invert", *flags], stdout=subprocess.DEVNULL) as child:
        while child.poll() is None and not (out / "part-00009.csv").exists():
            time.sleep(0.001)
        child.kill()
    (out / "part-00001.csv").write_text("damaged")
    first = (out / "part-00000.csv").stat().st_ino
    assert 0 < generate(found, out, parts=600).kept < 600
    assert (out / "part-00000.csv").stat().st_ino == first
    generate(found, tmp_path / "whole", parts=600)
    assert contents(out) == contents(tmp_path / "whole")
    assert generate(found, out, parts=600).kept == 600


@pytest.mark.parametrize(("loops", "scramble"), [("none", 5), ("center", None), ("leaf", 0)])
def test_graphalytics_references_are_those_of_its_edges(tmp_path, loops, scramble):
    found = design([3, 4, 5, 9, 7], loops, scramble=scramble)
    generate(found, tmp_path, format="graphalytics")
    lines = (tmp_path / "graph.properties").read_text().splitlines()[1:]
    stated = dict(line.removeprefix("graph.graph.").split(" = ") for line in lines)
    edges = np.loadtxt(tmp_path / "graph.e", int)
    assert np.array_equal(edges, np.unique(np.sort(edges), axis=0))
    assert np.array_equal(np.loadtxt(tmp_path / "graph.v"), range(found.vertices))
    graph = igraph.Graph(found.vertices, edges)
    bfs, lcc, pr, wcc = (np.loadtxt(tmp_path / f"graph-{name}")[:, 1] for name in ("BFS", "LCC", "PR", "WCC"))
    assert (int(stated["meta.edges"]), stated["directed"]) == (graph.ecount(), "false")
    assert np.array_equal(bfs, np.nan_to_num(graph.distances(int(stated["bfs.source-vertex"]))[0], posinf=2.0**63))
    assert np.allclose(lcc, graph.transitivity_local_undirected(mode="zero"))
    assert len(set(zip(wcc, graph.components().membership, strict=True))) == len(set(wcc)) == found.components
    matrix, scores = found.to_scipy(), np.full(found.vertices, 1 / found.vertices)
    for _ in range(int(stated["pr.num-iterations"])):
        scores = 0.15 / found.vertices + 0.85 * matrix @ (scores / graph.degree())
    assert np.allclose(pr, scores, rtol=1e-10, atol=0)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--edges 1e17", "free"),
        ("--edges 1e20", "64 bits"),
        ("--stars 3 --shard 4/4", "0/4 to 3/4"),
        ("--stars 3 --parts 0", "--parts"),
        ("--stars 3 --workers 0", "--workers"),
        ("--stars 3 --parts 2 --format graphalytics", "one edge file"),
        ("--stars 3 --incidence in --format binary", "cannot be binary"),
        ("--factors f.json --incidence in", "--stars and --product"),
        ("--stars 3 --factors f.json", "does not go with"),
        ("--factors f.json", "does not exist"),
        ("--loops leaf", "--factors or --stars"),
    ],
)
def test_refusals_write_nothing(tmp_path, capsys, flags, message):
    assert main(["generate", *flags.split(), "--out", str(tmp_path / "g")]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_dry_run_shows_the_plan_of_a_graph_that_does_not_fit(tmp_path, capsys):
    assert main(["generate", "--edges", "1e17", "--dry-run", "--out", str(tmp_path / "g")]) == 2
    printed = capsys.readouterr()
    assert [line.split()[0] for line in printed.out.splitlines()] == ["stars", "vertices", "edges", "size", "disk"]
    assert "too little" in printed.out and "--shard" in printed.err
    with pytest.raises(InputError, match="--shard"):
        generate(design(edges=1e17), tmp_path / "g", dry_run=True)
    assert not list(tmp_path.iterdir())


def test_pandas_and_pyarrow_open_a_folder_with_a_hidden_manifest(tmp_path, capsys):
    command = [*FLAGS, "--format", "parquet", "--parts", "3", "--out", str(tmp_path)]
    assert main(command) == 0
    assert "--hidden-manifest" in capsys.readouterr().out
    assert main([*command, "--hidden-manifest"]) == 0
    assert "3 kept" in (printed := capsys.readouterr().out) and "--hidden-manifest" not in printed
    assert np.array_equal(pd.read_parquet(tmp_path).to_numpy().T, SMALL.to_arrays())
    assert pq.read_table(tmp_path).num_rows == matrix_in(tmp_path, SMALL.vertices).nnz == SMALL.edges
    (tmp_path / "part-00001.parquet").unlink()
    with pytest.raises(InputError, match="is missing"):
        matrix_in(tmp_path, SMALL.vertices)
    (tmp_path / "manifest.json").write_text("{}")
    assert main(command) == 2
    assert "another tool's" in capsys.readouterr().err


@pytest.mark.parametrize("format", ["csv", "tsv", "parquet", "mtx"])
@pytest.mark.parametrize("weighted", [False, True])
def test_incidence_shards_add_up_to_the_matrices(tmp_path, format, weighted):
    factors = [sp.csr_array([[0, 2.5, 1], [0, 0, 3], [1, 0, 1]]), sp.csr_array([[0, 1], [1, 1]])]
    found = design(product=factors) if weighted else SMALL

    def part(path):
        if format == "mtx":
            return scipy.io.mmread(path, spmatrix=False)
        rows = (
            pd.read_parquet(path) if format == "parquet" else pd.read_csv(path, sep={"csv": ",", "tsv": "\t"}[format])
        )
        values = rows.get("weight", np.ones(len(rows)))
        return sp.coo_array((values, (rows["edge"], rows["vertex"])), shape=(found.edges, found.vertices))

    leaving, entering = (
        sum(
            part(generate(found, tmp_path / side, format=format, incidence=side, shard=(at, 3)).paths[0])
            for at in range(3)
        )
        for side in ("out", "in")
    )
    assert (leaving.T @ entering != found.to_scipy()).nnz == 0
    if weighted:
        own = [np.eye(factor.shape[0])[factor.nonzero()[0]] for factor in factors]
        assert np.array_equal(leaving.toarray(), np.kron(*own))
    with pytest.raises(InputError, match="incidence matrix"):
        matrix_in(tmp_path / "in", found.vertices)


def test_graph500_parts_are_about_equal_and_their_padding_is_planned_for(tmp_path):
    found = design([3, 4, 5, 9], "center")
    with pytest.warns(UserWarning):
        made = generate(found, tmp_path, format="graph500", parts=4)
    assert max(path.stat().st_size for path in made.paths) < 1.2 * made.bytes / 4
    padding = (tmp_path / "padding.graph500").stat().st_size
    assert ShardFolder(tmp_path, "graph500", found.vertices, {}).companion_bytes(found.edges) == padding


def test_a_stored_version_1_folder_is_read_and_written_alike(tmp_path):
    found = design([1, 2], "leaf", scramble=1)
    assert (matrix_in(STORED / "shards-1", 6) != found.to_scipy()).nnz == 0
    generate(found, tmp_path, format="binary", parts=2)
    assert contents(tmp_path) == contents(STORED / "shards-1")
    assert json.loads((tmp_path / "manifest.json").read_text())["version"] == 1


@pytest.mark.parametrize(
    ("damage", "message"),
    [(lambda data: data[:-3], "does not hold"), (lambda data: data[:8] + b"\2" + data[9:], "Upgrade")],
)
def test_a_damaged_binary_file_is_refused(tmp_path, damage, message):
    (tmp_path / "g.bin").write_bytes(damage((STORED / "shards-1/part-00000.bin").read_bytes()))
    with pytest.raises(InputError, match=message):
        read_over(tmp_path / "g.bin", pa.array(range(6)))


def test_a_lost_worker_is_an_invert_error(tmp_path, monkeypatch):
    def lose(*_, **__):
        raise EngineError("a worker was lost")

    monkeypatch.setattr(LocalEngine, "stream", lose)
    with pytest.raises(InvertError, match="a worker was lost"):
        generate(design([3, 4]), tmp_path / "g", engine="local")
