"""Bytes in any encoding to UTF-8. A byte-order mark decides, then the user, then the bytes themselves."""

import codecs
import re
from itertools import islice

from invert.model.errors import InputError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp874", "koi8_r", "cp866"]
_EAST_ASIAN = ["cp932", "euc_jp", "gb18030", "big5", "cp949"]
_CODE_PAGES += [*_EAST_ASIAN, "cp850", "mac_roman"]
_ENOUGH_EAST_ASIAN_BYTES = 200  # a few words are valid in several of these code pages
_SAMPLE_BYTES = 1 << 16
_BLOCK_BYTES = 1 << 20
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][@-~\x80-\xff]{0,200}")
_KANA = re.compile("[\u3041-\u30ff]")
# Signs that a Western file hardly holds inside a word, but that other code pages' letters turn into.
_NOT_WESTERN = re.compile(
    "[A-Za-z][‚ƒ„†‡ˆ‰‹›¡¢£¤¥¦§¨¬¯±³¸¹¼½¾¿÷]+[A-Za-z]|[ƒˆ¤¦¨¬¯¸]|[a-z][À-ÖØ-ÞŠŽŒŸ]|[^\x00-\x7f]{4}"  # noqa: RUF001
)


def to_utf8(name: str, data: bytes, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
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


def has_mark(data: bytes) -> bool:
    """Tell whether the bytes open with a byte-order mark."""
    return data.startswith(tuple(_MARKS))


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
    return list(dict.fromkeys(islice(words, 2000)))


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
