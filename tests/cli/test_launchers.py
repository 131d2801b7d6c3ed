"""Commands under srun and mpiexec, whose variables are set here as the launchers set them."""

from pathlib import Path

import pytest

from invert.cli import main

GENERATE = ["generate", "--stars", "3,4", "--out", "graph"]
SOLVE = ["--scores", "s.csv", "--weighted", "--out", "graph.csv"]
BATCH = {"SLURM_JOB_ID": 7, "SLURM_NTASKS": 4, "SLURM_PROCID": 0}
SRUN = BATCH | {"SLURM_STEP_ID": 0, "SLURM_STEP_NUM_TASKS": 4}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.csv").write_text("id,score\na,0.3\nb,0.3\nc,0.4\n")

    def run(variables, *arguments):
        for name, value in variables.items():
            monkeypatch.setenv(name, str(value))
        return main(arguments), capsys.readouterr().err

    return run


@pytest.mark.parametrize(
    ("variables", "launcher"),
    [
        (SRUN, "srun"),
        (SRUN | {"SLURM_PROCID": 3, "SLURM_PTY_PORT": 4000}, "srun"),
        (SRUN | {"PMI_SIZE": 4, "PMI_RANK": 0}, "srun"),
        (BATCH | {"SLURM_PROCID": 1}, "srun"),
        (SRUN | {"SLURM_STEP_NUM_TASKS": 1, "PMI_SIZE": 4}, "mpiexec"),
        ({"OMPI_COMM_WORLD_SIZE": 4}, "mpiexec"),
    ],
)
def test_copies_of_generate_stop_and_others_are_told(run, variables, launcher):
    code, message = run(variables, *GENERATE)
    assert (code, list(Path().iterdir())) == (2, [Path("s.csv")]) and f"{launcher} started 4 copies" in message
    code, message = run(variables, *SOLVE)
    assert code == 0 and f"note: {launcher} started 4 copies" in message


def test_a_task_may_generate_a_graph_named_after_it(run):
    assert run(SRUN | {"SLURM_PROCID": 2}, *GENERATE[:-1], "graph-02")[0] == 0


@pytest.mark.parametrize("command", [GENERATE, SOLVE])
@pytest.mark.parametrize(
    "variables",
    [
        BATCH,
        BATCH | {"SLURM_STEP_ID": 0xFFFFFFFA},  # salloc's shell
        SRUN | {"SLURM_STEP_NUM_TASKS": 1, "SLURM_PROCID": 2},
        SRUN | {"SLURM_PTY_PORT": 4000},
    ],
)
def test_one_task_of_an_allocation_runs(run, command, variables):
    assert run(variables, *command)[0] == 0 and Path(command[-1]).exists()


@pytest.mark.parametrize("variables", [SRUN, SRUN | {"PMI_SIZE": 4}, {"PMI_SIZE": 4}])
def test_the_advice_for_jobs_of_their_own_works(run, variables):
    name = run(variables, *GENERATE)[1].rpartition("set ")[2].partition("=")[0]
    assert run({name: 1}, *GENERATE)[0] == 0


def test_tasks_may_each_write_a_shard(run):
    for rank in range(4):
        assert run(SRUN | {"SLURM_PROCID": rank}, *GENERATE, "--shard", f"{rank}/4")[0] == 0
    assert Path("graph/manifest.json").exists()


def test_the_first_task_may_have_started_a_ray_cluster(run):
    assert "copies" not in run(SRUN, *SOLVE, "--address", "nowhere")[1]
    assert "4 copies" in run(SRUN | {"SLURM_PROCID": 1}, *SOLVE, "--address", "nowhere")[1]
