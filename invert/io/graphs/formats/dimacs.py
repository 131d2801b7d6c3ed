"""The graphs of the DIMACS challenges: ``c`` comments, a line ``p KIND n m``, and edges between vertices from 1.

``e u v`` is an undirected edge, as in .col and .clq files, and ``a u v length`` an arc, as in .gr files. The PACE
challenges leave out the letter.
"""

import re

import numpy as np

from invert.io.buffers import matches
from invert.io.graphs.formats.counts import count_note
from invert.io.graphs.formats.protocol import Format, GraphFile
from invert.io.graphs.listing import Listing, by_number, node_offsets, node_range
from invert.io.text.lines import Words
from invert.model.errors import InputError

_COMMENTS = rb"(?:[ \t]*(?:[c%#].*)?\n)*+[ \t]*"
_PROBLEM = re.compile(_COMMENTS + rb"p[ \t]+(?:([A-Za-z]\w*)[ \t]+)?(\d{1,18})[ \t]+(\d{1,18})\b.*\n")
# Without a kind, "p 1 2" could be an edge from p.
_SIGNATURE = re.compile(_COMMENTS + rb"(?:p[ \t]+[A-Za-z]\w*[ \t]+\d+[ \t]+\d|(?:p .*\n)?(?:e \d+ \d+[ \t]*\n){3})")
_DIRECTED_KINDS = (b"sp", b"max", b"min", b"asn", b"arc", b"arcs")


def read(file: GraphFile) -> Listing:
    if not (problem := _PROBLEM.match(file.start)):
        raise InputError(
            f"{file.name}: a DIMACS graph needs a line such as 'p edge 4 5' above its edges. Add it, "
            "or pass --graph-format edges --graph-columns 2,3."
        )
    count, stated = int(problem[2]), int(problem[3])
    names, lines = node_range(file.name, 1, count, len(file.raw.data)), file.lines[problem[0].count(b"\n") :]
    # Lines that open with n, v, d or x describe vertices and how the graph was made.
    lines = lines.without(lines.filler() | lines.matching(r"^\s*(?:[c%#]|[nvdx]\s)", b"c%#nvdx \t"))
    lettered = int(len(lines) > 0 and not lines.text(0)[:1].isdigit())
    words = Words(lines)
    width = int(words.counts[0]) if len(lines) else 2
    faulty = (words.counts != width) | (words.counts < lettered + 2)
    if lettered and not faulty.any():
        faulty = ~matches(words.column(0), "^[ea]$")
    if faulty.any():
        raise InputError(
            f"{lines.cite(int(faulty.argmax()))} is no edge, or not laid out like the first. "
            "Write it as in 'e 1 2' or 'a 1 2 7', or put c before it."
        )
    sources, targets = (node_offsets(words.column(lettered + end), 1, count, lines.place) for end in (0, 1))
    listing = by_number(file.name, names, sources, targets, lines.place)
    listing.undirected = matches(words.column(0), "e") if lettered else problem[1] not in _DIRECTED_KINDS
    if width == lettered + 3:
        listing.weight_cells = words.column(width - 1)
    elif width > lettered + 3:
        listing.notes.append(f"The arcs of {file.name} have several numbers each, and none was read as a weight.")
    # Many .col files count an edge once and list it both ways, or the reverse.
    if len(listing) not in ((stated, 2 * stated, stated / 2) if np.all(listing.undirected) else (stated,)):
        listing.notes.append(count_note(file.name, stated, len(listing)))
    return listing


FORMAT = Format(lambda file: bool(_SIGNATURE.match(file.start)), read)
