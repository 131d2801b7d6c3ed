import pytest

from invert.io.scores import read_scores


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        path = tmp_path / "s.csv"
        path.write_bytes(text.encode())
        return read_scores(path, **options)

    return read
