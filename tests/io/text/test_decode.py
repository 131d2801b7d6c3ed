import gzip
import io
import sys

import pytest

from invert.io import raw_input
from invert.io.raw_input import part_files
from invert.io.text.decode import read_text
from invert.model.errors import InputError

WESTERN = "id,score\nZürich,1\nSão Paulo,2\nCôte d\u2019Azur,3\nÅland,4\nStraße,5\n"


@pytest.fixture
def read(tmp_path):
    def read(data, **options):
        (tmp_path / "f").write_bytes(data)
        return read_text(tmp_path / "f", **options)

    return read


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_needs_no_note(read, encoding, mark):
    text = read(gzip.compress((mark + WESTERN + "北京,6\n").encode(encoding)))
    assert (text.data.decode(), text.notes) == (WESTERN + "北京,6\n", ())


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        (WESTERN, "cp1252"),
        ("é,1\n", "cp1252"),
        ("Москва,1\nНовосибирск,2\nЕкатеринбург,3\nКазань,4\n", "cp1251"),  # noqa: RUF001
        ("東京,1\nおおさか,2\nなごや,3\n札幌の町,4\n", "cp932"),
    ],
)
def test_a_guessed_code_page_is_told(read, content, encoding):
    text = read(content.encode(encoding))
    assert text.data.decode() == content
    assert encoding in text.notes[0] and "--encoding" in text.notes[0]


def test_a_given_encoding_is_used(read):
    assert read("Łódź".encode("cp1250"), encoding="cp1250")[1:] == ("Łódź".encode(), ())
    with pytest.raises(InputError, match="line 2"):
        read(WESTERN.encode("cp1252"), encoding="utf-8")
    with pytest.raises(InputError, match="not a text encoding"):
        read(b"1", encoding="zlib")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\x03\x04rest", "xlsx"),
        (bytes(range(256)), "binary"),
        (gzip.compress(b"a,1\n" * 100)[:-9], "cut-off"),
        (WESTERN.encode() + b"caf\xe9,6\n", "line 7"),
    ],
)
def test_what_is_not_text_is_refused(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)


def test_size_limits(read, monkeypatch):
    monkeypatch.setattr(raw_input, "BOMB_BYTES", 1000)
    with pytest.raises(InputError, match="gunzip"):
        read(gzip.compress(b"1" * 10**7))
    monkeypatch.setattr(raw_input, "MAX_BYTES", 100)
    for data in (b"1" * 101, gzip.compress(b"1" * 101)):
        with pytest.raises(InputError, match="limit for one file"):
            read(data)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "none")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(b"1\n"))))
    assert read_text("-") == ("standard input", b"1\n", ())


def test_part_files_skip_bookkeeping(tmp_path):
    for name in ("_SUCCESS", ".part-0.crc", "manifest.json"):
        (tmp_path / name).touch()
    with pytest.raises(InputError, match="no data files"):
        part_files(tmp_path)
    for name in ("part-1", "part-0", "README"):
        (tmp_path / name).touch()
    assert [path.name for path in part_files(tmp_path)] == ["part-0", "part-1"]


def test_a_few_east_asian_words_are_not_guessed(read):
    with pytest.raises(InputError, match="--encoding gb18030 for '北京 上海'"):
        read("北京,1\n上海,2\n".encode("gbk"))
