"""Inputs and outputs in S3."""

import gc
import gzip
import json
import pickle
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import oracle
import pytest

import invert
from invert.cli import main
from invert.io import object_store
from invert.io.atomic import atomic_file
from invert.io.drafts import draft_name
from invert.io.paths import to_path
from invert.io.store import replacing

SCORES = {f"n{i}": float(score) for i, score in enumerate(oracle.heavy_tailed(300))}
ROWS = [f"{name},{score!r}\n".encode() for name, score in SCORES.items()]
DESIGN = invert.design([3, 4, 5], "center")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def result():
    return invert.solve(SCORES)


def on_disk(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_commands_read_and_write_the_store(bucket, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bucket.put("in/", b"")
    bucket.put("in/_SUCCESS", b"")
    bucket.put("in/part-0.csv", b"".join(ROWS[:100]))
    bucket.put("in/part-1.csv.gz", gzip.compress(b"".join(ROWS[100:])))
    graph, table = bucket / "a [b]*#é.csv.gz", bucket / "scores.parquet"
    assert main(["--scores", bucket / "in/", "--out", graph, "--out-scores", table, "--report", bucket / "r.json"]) == 0
    assert main(["verify", "--scores", table, "--graph", graph]) == 0
    assert main(["profile", "--graph", graph, "--out", bucket / "nodes.csv"]) == 0
    edges = gzip.decompress(bucket.get("a [b]*#é.csv.gz")).count(b"\n") - 1
    assert json.loads(bucket.get("r.json"))["edges"] == edges
    assert bucket.get("nodes.csv").count(b"\n") == len(SCORES) + 1
    assert not list(tmp_path.iterdir()) and not [name for name in bucket.names() if ".invert" in name]


@pytest.mark.parametrize("name", ["g.parquet", "g.e"])
def test_files_and_their_companions_are_as_on_a_disk(result, bucket, tmp_path, name):
    result.write(tmp_path / name)
    path, *_ = result.write(bucket / name)
    assert bucket.contents() == on_disk(tmp_path)
    assert invert.certify(SCORES, path, tolerance=1e-6).passed


def test_a_folder_is_replaced_with_the_manifest_last_and_after_a_failure(result, bucket, s3_server, tmp_path):
    result.write(tmp_path / "g", format="mtx", hidden_manifest=True)
    for name, data in on_disk(tmp_path / "g").items():
        bucket.put(f"g/{name}", data)
    before = bucket.contents()
    s3_server.refuses = lambda method, path: method == "POST" and ".tmp/part-" in path
    with pytest.raises(invert.OutputError, match="Access Denied"):
        result.write(bucket / "g")
    assert bucket.contents() == before
    s3_server.refuses = lambda method, path: method in ("PUT", "DELETE") and "/g/part-00000.csv" in path
    with pytest.raises(invert.OutputError, match="Access Denied"):
        result.write(bucket / "g")
    s3_server.refuses = None
    with pytest.raises(invert.InputError, match="unfinished"):
        invert.certify(SCORES, bucket / "g")
    result.write(bucket / "g", format="parquet")
    result.write(tmp_path / "g", format="parquet")
    assert s3_server.written[-1].endswith("/g/manifest.json")
    assert bucket.contents("g/") == on_disk(tmp_path / "g")
    assert invert.certify(SCORES, bucket / "g", tolerance=1e-6).passed


def test_a_failed_copy_leaves_no_part(result, bucket, s3_server):
    s3_server.refuses = lambda method, path: method == "PUT" and path.endswith("/g/nodes.ids.csv")
    with pytest.raises(invert.OutputError, match="Access Denied"):
        result.write(bucket / "g", format="binary")
    assert bucket.names() == []


def test_a_run_waits_while_another_replaces_the_folder(result, bucket, s3_server, monkeypatch):
    monkeypatch.setattr(replacing, "_LONGEST_PAUSE", 0.01)
    lock, draft = f"g/{draft_name('.lock')}", f"g/{draft_name()}/part-00000.csv"
    bucket.put(lock, b"")
    bucket.put(draft, b"theirs")
    s3_server.written.clear()
    with ThreadPoolExecutor(1) as pool:
        writing = pool.submit(result.write, bucket / "g")
        while sum(".lock" in path for path in s3_server.written) < 2 and not writing.done():
            time.sleep(0.01)
        waited = "g/manifest.json" not in bucket.names()
        bucket.client.delete_object(Bucket=bucket.name, Key=lock)
        writing.result()
    assert waited and bucket.names() == [draft, "g/manifest.json", "g/part-00000.csv"]


def test_an_interrupted_upload_leaves_the_older_object(bucket):
    bucket.put("out", b"old")
    with pytest.raises(KeyboardInterrupt), atomic_file(to_path(bucket / "out")) as file:
        file.write(b"new")
        file.send_rest()
        assert bucket.open_uploads()
        raise KeyboardInterrupt
    with pytest.raises(KeyboardInterrupt), atomic_file(to_path(bucket / "out")) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    del file
    gc.collect(1)
    assert (bucket.contents(), bucket.open_uploads()) == ({"out": b"old"}, [])


def test_generate_resumes_and_is_compared(bucket, tmp_path):
    invert.generate(DESIGN, tmp_path, parts=2)
    assert not invert.generate(DESIGN, bucket / "g", shard=(1, 2)).complete
    assert invert.generate(DESIGN, bucket / "g", parts=2).kept == 1
    assert bucket.contents("g/") == on_disk(tmp_path)
    assert DESIGN.compare(bucket / "g").passed


def test_workers_use_the_callers_settings(ray_session, bucket):
    """Ray was started before the settings were made, so its workers' environment lacks them."""
    made = invert.generate(DESIGN, bucket / "g", parts=2, engine="ray", workers=2)
    assert made.complete and bucket.names() == ["g/manifest.json", "g/part-00000.csv", "g/part-00001.csv"]


def test_actors_read_and_write_a_large_job_in_the_store(ray_session, bucket, small_stripes):
    scores = oracle.heavy_tailed(8000)
    for part in range(2):
        rows = "".join(f"n{node},{float(scores[node])!r}\n" for node in range(4000 * part, 4000 * (part + 1)))
        bucket.put(f"s/part-{part}.csv", f"id,score\n{rows}".encode())
    result = invert.solve(bucket / "s", engine="ray", workers=2, checkpoint=bucket / "c", gather=False)
    result.write(bucket / "g")
    result.close()
    assert len(result.scores) == 0 and len(bucket.contents("g/")) == len(bucket.contents("c/")) == 5
    assert invert.certify(bucket / "s", bucket / "g").passed


def test_a_checkpoint_resumes_but_holds_no_memo(bucket):
    first, second = (invert.solve(SCORES, checkpoint=bucket / "c") for _ in range(2))
    assert (first.counts["blocks_resumed"], second.counts["blocks_resumed"]) == (0, second.counts["blocks"])
    with pytest.raises(invert.InputError, match="Add --memo"):
        invert.solve([1, 2, 2], method="smt", checkpoint=bucket / "d")
    with pytest.raises(invert.InputError, match="--memo needs a path on a disk"):
        invert.solve([1, 2, 2], method="smt", memo=bucket / "memo.db")


def test_errors_name_the_cause(result, bucket, s3_server):
    bucket.put("full/notes.txt", b"mine")
    for act, message in [
        (lambda: invert.solve("s3://absent/s.csv"), "the bucket absent does not exist"),
        (lambda: result.write("s3://absent/g"), "bucket.* does not exist"),
        (lambda: invert.solve(bucket / "s.csv"), "s.csv does not exist"),
        (lambda: result.write(bucket / "full"), "holds other files, such as notes.txt"),
        (lambda: result.write(Path(bucket / "g.csv")), "lacks a slash"),
        (lambda: invert.solve("https://127.0.0.1/s.csv"), "Copy the file here"),
        (lambda: invert.solve("s3://key:secret@b/s.csv"), "^(?!.*secret).*in the environment"),
    ]:
        with pytest.raises(invert.InputError, match=message):
            act()
    s3_server.refuses = lambda method, _: method == "PUT"
    with pytest.raises(invert.InputError, match="refuses to write there: Access Denied"):
        result.write(bucket / "g.csv")
    s3_server.refuses = lambda method, _: method == "DELETE"
    with pytest.raises(invert.InputError, match="refuses to delete"):
        result.write(bucket / "g")
    s3_server.refuses = lambda *_: True
    with pytest.raises(invert.InputError, match=r"cannot be reached: Forbidden.*AWS_ACCESS_KEY_ID"):
        invert.solve(bucket / "s.csv")


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "gcsfs", None)
    object_store._require.cache_clear()
    with pytest.raises(invert.InputError, match=r"need gcsfs.*\[gcs\]"):
        to_path("gs://bucket/s.csv")


def test_a_path_can_be_sent_and_shows_no_key(bucket):
    path = pickle.loads(pickle.dumps(to_path(bucket / "a/b.csv")))
    assert (path, str(path.with_suffix(".el").parent)) == (to_path(bucket / "a/b.csv"), bucket / "a")
    assert "made-up" not in repr(path)
