"""The one way in for text: any file or standard input becomes UTF-8, or a message that says why not."""

from pathlib import Path
from typing import NamedTuple

from invert.io.encodings import has_mark, to_utf8
from invert.io.source import GZIP_MAGIC, RawInput, read_bytes
from invert.model.errors import InputError

_UNPACK = "Unpack it first; only gzip is read directly."
_EXPORT = "Export the table as CSV."
_BINARY_FORMATS = {
    b"PK\x03\x04": (
        "a zip archive, such as an .xlsx, .ods or .npz file",
        "Save the sheet as CSV, or unpack the archive.",
    ),
    b"\xd0\xcf\x11\xe0": ("an Excel .xls or other Office file", "Save the sheet as CSV."),
    b"BZh91AY": ("a bzip2 file", _UNPACK),
    b"\xfd7zXZ": ("an xz file", _UNPACK),
    b"\x28\xb5\x2f\xfd": ("a zstd file", _UNPACK),
    b"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    GZIP_MAGIC: ("packed twice with gzip", "Unpack it once with gunzip."),
    b"%PDF-": ("a PDF document", _EXPORT),
    b"\x89PNG": ("an image", _EXPORT),
    b"\xff\xd8\xff": ("an image", _EXPORT),
    b"SQLite format 3": ("an SQLite database", _EXPORT),
    b"\x80\x04\x95": ("a Python pickle, which is never loaded", _EXPORT),
    b"\x80\x05\x95": ("a Python pickle, which is never loaded", _EXPORT),
}
_CONTROL_BYTES = bytes([*range(2, 9), *range(14, 26)])


class TextInput(NamedTuple):
    """An input's name for messages, its text as UTF-8 without a byte-order mark, and what was guessed."""

    name: str
    data: bytes
    notes: tuple[str, ...] = ()


def read_text(source: Path | str, *, encoding: str | None = None) -> TextInput:
    """Read a text file, or standard input for ``"-"``, gzipped or not and in any encoding."""
    return decode_text(read_bytes(source), encoding=encoding)


def decode_text(raw: RawInput, *, encoding: str | None = None) -> TextInput:
    """Turn bytes already read into text, for callers that first look for a binary format."""
    for magic, (kind, way_out) in _BINARY_FORMATS.items():
        if raw.data.startswith(magic):
            raise InputError(f"{raw.name} is {kind}. {way_out}")
    if encoding is None and not has_mark(raw.data) and _looks_binary(raw.data[:4096]):
        raise _not_text(raw.name)
    data, notes = to_utf8(raw.name, raw.data, encoding)
    if b"\0" in data:
        raise _not_text(raw.name)
    return TextInput(raw.name, data, notes)


def _looks_binary(sample: bytes) -> bool:
    # With zero bytes it may be UTF-16, where any byte can occur; that case is judged after decoding.
    controls = len(sample) - len(sample.translate(None, _CONTROL_BYTES))
    return b"\0" not in sample and controls > len(sample) / 50


def _not_text(name: str) -> InputError:
    return InputError(
        f"{name} holds binary data, not text. {_EXPORT} If it is text, name its encoding with --encoding."
    )
