"""Columns of Arrow text."""

import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import text_scalar, to_offsets
from invert.model.arrays import Bytes, Ints


def as_text(values: pa.Array) -> pa.Array:
    """Return values as text. Floats get the fewest digits that read back exactly."""
    return values.cast(pa.large_string())


def nulls_as_empty(text: pa.Array) -> pa.Array:
    return pc.fill_null(text, text_scalar("")) if text.null_count else text


def text_buffers(text: pa.Array) -> tuple[Ints, Bytes]:
    """Return offsets and bytes, such that string i is ``data[offsets[i] : offsets[i + 1]]``."""
    offsets, data = to_offsets(text)
    return offsets - offsets[0], data[offsets[0] : offsets[-1]]


def holds_any(text: pa.Array, characters: str) -> bool:
    """Tell whether any string has one of these ASCII characters; far quicker than a search per string."""
    data = text_buffers(text)[1].tobytes()
    return any(character in data for character in characters.encode())


def concatenated(*parts: pa.Array | str) -> pa.Array:
    """Join the parts row by row. A string stands in every row."""
    columns = [text_scalar(part) if isinstance(part, str) else part for part in (*parts, "")]
    return pc.binary_join_element_wise(*columns)
