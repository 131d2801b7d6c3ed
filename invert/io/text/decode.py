"""The one way in for text: any file or standard input becomes UTF-8, or a message that says why not.

A byte-order mark decides the encoding, then the user, then the bytes themselves.
"""

import codecs
import re
from itertools import islice
from typing import NamedTuple

from invert.io.paths import AnyPath
from invert.io.raw_input import GZIP_MAGIC, RawInput, read_bytes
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
# What a clone or a download leaves in the place of a file.
_STAND_INS = {
    rb"version https://\S+/spec/v1\s": ("a Git LFS pointer", "Fetch the file with: git lfs pull"),
    rb"(?:\.\./)*(?:\.git)?/annex/objects/\S+$": ("a git-annex pointer", "Fetch the file with: git annex get"),
    rb"(?s)(?:.*\n)?outs:\s+- (?:md5|hash|path): ": ("a DVC pointer", "Fetch the file with: dvc pull"),
    rb"(?i)40[34]:? (?:not found|forbidden)$": ("a web server's error message", "Download the file again."),
}
_LONGEST_STAND_IN = 1024  # Git LFS's own limit for a pointer
_CONTROL_BYTES = bytes([*range(2, 9), *range(14, 26)])
# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_ALPHABETS = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp874", "koi8_r", "cp866"]
_EAST_ASIAN = ["cp932", "euc_jp", "gb18030", "big5", "cp949"]
_CODE_PAGES = [*_ALPHABETS, *_EAST_ASIAN, "cp850", "mac_roman"]
_ENOUGH_EAST_ASIAN_BYTES = 200  # a few words are valid in several of these code pages
_OPENING_BYTES = 4096  # judged for control bytes
_MOST_CONTROLS = 0.02  # their share in a text; in random bytes it is 0.07
_SAMPLE_WORDS = 2000
_SAMPLE_BYTES = 1 << 16
_BLOCK_BYTES = 1 << 20
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][@-~\x80-\xff]{0,200}")
_KANA = re.compile("[\u3041-\u30ff]")
# Signs that a Western file hardly holds inside a word, but that other code pages' letters turn into.
_NOT_WESTERN = re.compile(
    "[A-Za-z][‚ƒ„†‡ˆ‰‹›¡¢£¤¥¦§¨¬¯±³¸¹¼½¾¿÷]+[A-Za-z]|[ƒˆ¤¦¨¬¯¸]|[a-z][À-ÖØ-ÞŠŽŒŸ]|[^\x00-\x7f]{4}"  # noqa: RUF001
)


class TextInput(NamedTuple):
    """An input's name for messages, its text as UTF-8 without a byte-order mark, and what was guessed."""

    name: str
    data: bytes
    notes: tuple[str, ...] = ()


def read_text(source: AnyPath | str, *, encoding: str | None = None) -> TextInput:
    """Read a text file, or standard input for ``"-"``, gzipped or not and in any encoding."""
    return decode_text(read_bytes(source), encoding=encoding)


def decode_text(raw: RawInput, *, encoding: str | None = None) -> TextInput:
    """Turn bytes already read into text, for callers that first look for a binary format."""
    for magic, (kind, way_out) in _BINARY_FORMATS.items():
        if raw.data.startswith(magic):
            raise InputError(f"{raw.name} is {kind}. {way_out}")
    if encoding is None and not raw.data.startswith(tuple(_MARKS)) and _looks_binary(raw.data[:_OPENING_BYTES]):
        raise _not_text(raw.name)
    data, notes = _to_utf8(raw.name, raw.data, encoding)
    if b"\0" in data:
        raise _not_text(raw.name)
    if len(data) <= _LONGEST_STAND_IN:
        for pattern, (kind, way_out) in _STAND_INS.items():
            if re.match(pattern, data.strip()):
                raise InputError(f"{raw.name} is {kind}, not the data. {way_out}")
    return TextInput(raw.name, data, notes)


def _looks_binary(sample: bytes) -> bool:
    # With zero bytes it may be UTF-16, where any byte can occur; that case is judged after decoding.
    controls = len(sample) - len(sample.translate(None, _CONTROL_BYTES))
    return b"\0" not in sample and controls > len(sample) * _MOST_CONTROLS


def _not_text(name: str) -> InputError:
    return InputError(
        f"{name} holds binary data, not text. {_EXPORT} If it is text, name its encoding with --encoding."
    )


def _to_utf8(name: str, data: bytes, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    """Return the text as UTF-8 without a byte-order mark, and a note if its encoding was guessed."""
    if encoding is not None:
        encoding = _checked_name(encoding)
    for mark, marked in _MARKS.items():
        if data.startswith(mark):
            return _recode(name, data, marked), ()
    known = _wide_encoding(data) if encoding in (None, "utf-16", "utf-32") else None
    if known := known or encoding:
        return _recode(name, data, known), ()
    if is_utf8(data):
        return data, ()
    return _recode_by_guess(name, data)


def _checked_name(encoding: str) -> str:
    try:
        b"0000".decode(encoding)
    except UnicodeError:
        pass
    except (LookupError, ValueError):
        raise InputError(
            f"{encoding!r} is not a text encoding. Use a name such as --encoding utf-8 or --encoding cp1252."
        ) from None
    return codecs.lookup(encoding).name


def _wide_encoding(data: bytes) -> str | None:
    """Recognise unmarked UTF-16 and UTF-32 by where the digits' zero bytes fall."""
    sample = data[:_SAMPLE_BYTES]
    if b"\0" not in sample or len(data) % 2:
        return None
    zeros = [sample[start::4].count(0) / max(len(sample[start::4]), 1) for start in range(4)]
    if zeros[3] == 1 and zeros[2] > 0.7 and zeros[0] < 0.3:
        return "utf-32-le"
    if zeros[0] == 1 and zeros[1] > 0.7 and zeros[3] < 0.3:
        return "utf-32-be"
    even, odd = (zeros[0] + zeros[2]) / 2, (zeros[1] + zeros[3]) / 2
    if max(even, odd) > 0.2 and min(even, odd) < max(even, odd) / 5:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _BLOCK_BYTES):
            decoder.decode(data[start : start + _BLOCK_BYTES])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _recode(name: str, data: bytes, encoding: str) -> bytes:
    try:
        recoded = data if encoding == "utf-8" and is_utf8(data) else data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"{name}, line {line}: the byte 0x{data[error.start]:02x} is not valid {encoding}. "
            "Save the file again as UTF-8, or name its encoding, as in --encoding cp1252."
        ) from None
    except UnicodeError as error:
        raise InputError(f"{name} is not valid {encoding}: {error}. Choose another --encoding.") from None
    while recoded.startswith(codecs.BOM_UTF8):
        recoded = recoded.removeprefix(codecs.BOM_UTF8)
    return recoded


def _recode_by_guess(name: str, data: bytes) -> tuple[bytes, tuple[str, ...]]:
    if b"\0" in data:
        return data, ()  # not text at all, which the caller reports
    words = _foreign_words(data)
    if sum(map(is_utf8, words)) > len(words) / 2:
        return _recode(name, data, "utf-8"), ()  # damaged UTF-8: this names the line
    encoding = _guess_code_page(name, b" ".join(words))
    recoded = _recode(name, data, encoding)
    example = words[0].decode(encoding, "ignore")[:30]
    note = (
        f"{name} is not UTF-8, so it was read as {encoding}, which gives {example!r}. "
        "If that is wrong, name the encoding with --encoding."
    )
    return recoded, (note,)


def _foreign_words(data: bytes) -> list[bytes]:
    """Collect words that are not ASCII. The digits around them would drown a detector."""
    blocks = (data[start : start + _BLOCK_BYTES] for start in range(0, len(data), _BLOCK_BYTES))
    words = (word[0] for block in blocks if not block.isascii() for word in _FOREIGN_WORD.finditer(block))
    return list(dict.fromkeys(islice(words, _SAMPLE_WORDS)))


def _guess_code_page(name: str, sample: bytes) -> str:
    # Detectors often take short Western text for Central European, so cp1252 stands unless it reads badly.
    western = sample.decode("cp1252", "replace")
    words = western.split(" ")
    if "\ufffd" not in western and sum(bool(_NOT_WESTERN.search(word)) for word in words) <= len(words) / 10:
        return "cp1252"
    for japanese in ("cp932", "euc_jp"):  # short Japanese also passes for Korean, but its kana give it away
        text = sample.decode(japanese, "replace")
        if "\ufffd" not in text and len(_KANA.findall(text)) > len(text) / 5:
            return japanese
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    if best and (best.encoding not in _EAST_ASIAN or len(sample) >= _ENOUGH_EAST_ASIAN_BYTES):
        return best.encoding
    if not best and "\ufffd" not in western:
        return "cp1252"
    raise _unknown_code_page(name, sample)


def _unknown_code_page(name: str, sample: bytes) -> InputError:
    readings = {page: sample.decode(page, "replace") for page in (*_EAST_ASIAN, "cp1251", "cp1252", "cp850")}
    offers = [f"--encoding {page} for {text[:12]!r}" for page, text in readings.items() if "\ufffd" not in text]
    return InputError(f"{name} is not UTF-8, and its encoding is unclear. Pass {', or '.join(offers)}.")
