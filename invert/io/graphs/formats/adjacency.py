"""Neighbour lists: on each line a node, then the nodes that it points to.

Graphalytics' inputs and NetworkX's adjlist part them by blanks. Others write ``a: b c``, ``a -> b, c`` or, as Hadoop
jobs do, a tab and then commas. A node heads just one line, which is what tells these from edge lists with faults.
"""

import re

import numpy as np
import pyarrow.compute as pc

from invert.io.buffers import holds_any, matches, to_flags
from invert.io.graphs.columns import names_end
from invert.io.graphs.formats.protocol import Format, GraphFile
from invert.io.graphs.listing import Listing, by_name
from invert.io.table import places_at
from invert.io.text.lines import Lines, Words
from invert.model.errors import InputError

_EXTENSIONS = (".adjlist", ".adj")
_NETWORKX = re.compile(rb"#.*\n# GMT .*\n#")
_HEADED = r"^\s*(?:[^\s:,;]+\s*:(?:\s|$)|\d+:[\d\s,;\[\]]*$)"
_AFTER_HEAD = ":(?:\\s|$)|->|\u2192"
_WEIGHTED_NEIGHBOURS = r"\d[,:][\d.]+\s+\d+[,:]\d"
_SAMPLE_LINES = 200
# Lines of up to this many words, all of one length, are edges with a weight.
_WIDEST_EDGE = 3


def recognises(file: GraphFile) -> bool:
    if file.is_called_table:
        return False
    sample = file.lines[: 10 * _SAMPLE_LINES].content()[:_SAMPLE_LINES]
    if not len(sample) or matches(sample.texts, _WEIGHTED_NEIGHBOURS).any():
        return False
    words = _words(sample)
    if not _has_distinct_heads(words) or sum(map(names_end, words.texts[: words.counts[0]][:9].to_pylist())) > 1:
        return False
    if _is_declared(file) or matches(sample.texts, _HEADED).all():
        return True
    longest = words.counts.max()
    if longest < _WIDEST_EDGE or (words.counts == _WIDEST_EDGE).all():
        return False
    content = file.lines.content()
    if not _has_distinct_heads(words := _words(content)):
        return False
    # The fewer lengths of line there are, the more of the neighbours must have lines of their own.
    lengths, lines = np.unique(words.counts, return_counts=True)
    neighbours = words.at(words.after(1)[1])
    known = to_flags(pc.is_in(neighbours, value_set=words.column(0)))
    if len(lengths) > 2:
        return known.mean() > 0.5 or not matches(content.texts, r"[^\d\s]").any()
    return bool(known.all() and lines.min() > 1 and len(pc.unique(neighbours)) > len(words.counts) / 2)


def read(file: GraphFile) -> Listing:
    lines = file.lines.content()[int(bool(file.options.graph_header)) :]
    if (weighted := matches(lines[:_SAMPLE_LINES].texts, _WEIGHTED_NEIGHBOURS)).any():
        raise InputError(f"{lines.cite(int(weighted.argmax()))} gives its neighbours weights. Write one edge a line.")
    words = _words(lines)
    heads, positions = words.after(1)
    sources, targets = words.at(words.starts[heads]), words.at(positions)
    listing = by_name(file.name, sources, targets, places_at(lines.place, heads), words.column(0), lines.place)
    listing.hand_typed = True
    listing.notes += file.text.notes
    if file.options.graph_format is None:
        listing.notes.append("Read each line as a node and its neighbours. For edges, pass --graph-format edges.")
    if _NETWORKX.match(file.start) and not file.options.undirected:
        listing.notes.append("NetworkX lists an undirected edge once. If the graph is undirected, pass --undirected.")
    return listing


def _is_declared(file: GraphFile) -> bool:
    return file.extension in _EXTENSIONS or bool(_NETWORKX.match(file.start))


def _has_distinct_heads(words: Words) -> bool:
    return bool(words.counts.all()) and len(pc.unique(words.column(0))) == len(words.counts)


def _words(lines: Lines) -> Words:
    """Names may hold spaces if something else parts them. Numbers are parted by any sign."""
    sample = lines[:_SAMPLE_LINES].texts
    if not holds_any(lines.texts, ":>,;[") and not (holds_any(sample, "\t") and matches(sample, r"\pL \pL").any()):
        return Words(lines)
    if not matches(sample, r"\pL").any():
        return Words(lines, rf"{_AFTER_HEAD}|[\s:,;\[\]]")
    between = r"[,;\t\[\]]" if holds_any(sample, ",;\t") else r"\s"
    return Words(lines, f"{_AFTER_HEAD}|{between}")


FORMAT = Format(recognises, read)
