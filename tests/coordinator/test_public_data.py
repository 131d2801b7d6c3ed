import re

import oracle
import pytest

import invert


def test_published_score_files_invert_or_name_the_damping_that_does(public_data):
    paths = [*(public_data / "scores").iterdir(), *(public_data / "graphalytics" / "pr").glob("*-output")]
    assert paths
    for path in paths:
        damping = 0.85
        try:
            result = invert.solve(path, tolerance=1e-4)
        except invert.ImpossibleScoresError as refusal:
            damping = float(re.search(r"--damping ([\d.]+)", str(refusal))[1])
            result = invert.solve(path, damping=damping, tolerance=1e-4)
        assert oracle.error(result, damping) <= 1e-4, path.name
        assert oracle.is_simple(result), path.name


@pytest.mark.parametrize("kind", ["dir", "undir"])
def test_graphalytics_reference_outputs_pass_the_check(public_data, tmp_path, kind):
    folder = public_data / "graphalytics" / "pr"
    rows = [line.split() for line in (folder / f"{kind}-input").read_text().splitlines()]
    (tmp_path / "g.tsv").write_text("".join(f"{row[0]}\t{target}\n" for row in rows for target in row[1:]))
    assert invert.certify(folder / f"{kind}-output", tmp_path / "g.tsv").max_error < 3e-5
