import pyarrow as pa
import pytest

from invert.io.graphs.ids import NodeIndex
from invert.io.small_tables.labels import read_labels
from invert.io.small_tables.partition import read_partition
from invert.io.small_tables.priors import read_priors

IDS = pa.array(["Ada", "Zo\u00eb", "Cy"], pa.large_string())


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "t.csv").write_bytes(text.encode())
        return tmp_path / "t.csv"

    return write


def test_labels_that_end_with_a_number(write):
    rows = "Ada,group 2\nZo\u00eb,group 1\nCy,group 2\n"
    ids, labels, _ = read_labels(write(f"id,label\n{rows}"), "id", "label")
    assert (ids, labels.to_pylist()) == (IDS, ["group 2", "group 1", "group 2"])
    assert read_partition(write(f"id,community\n{rows}"), IDS, "g", None, []).tolist() == [1, 0, 1]


@pytest.mark.parametrize("opening", ["# a,x\n", "id,label\n# a b,x\n", "id,label\n// a b,x\n"])
def test_a_comment_that_could_be_a_row_of_labels_is_noted(write, opening):
    ids, _, notes = read_labels(write(f"{opening}b,x\nc,x\n"), "id", "label")
    assert ids.to_pylist() == ["b", "c"]
    assert len(notes) == 1 and "skipped as a comment" in notes[0]


@pytest.mark.parametrize("text", ["Cy,1\nAda,-2\n", "prior,id\n1,Cy\n-2,Ada\n", "id,seen,prior\nCy,5,1\nAda,6,-2\n"])
def test_priors_by_name_or_in_order(write, text):
    assert read_priors(write(text), NodeIndex(IDS), []).tolist() == [-2, 0, 1]
