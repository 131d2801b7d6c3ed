"""Neighbour lists: on each line a node, then the nodes that it points to.

Graphalytics' inputs and NetworkX's adjlist part them by blanks. Others write ``a: b c``, ``a -> b, c`` or, as Hadoop
jobs do, a tab and then commas. A node heads just one line, which is what tells these from edge lists with faults.
"""

import re

import numpy as np
import pyarrow.compute as pc

from invert.io.buffers import as_text, from_numpy, holds_any, matches, to_flags
from invert.io.graphs.columns import names_end
from invert.io.graphs.formats.counts import FEWEST_TO_TRUST_COUNTS
from invert.io.graphs.formats.protocol import Format, GraphFile
from invert.io.graphs.listing import Listing, by_name
from invert.io.table import places_at
from invert.io.text.dialects import choose_dialect
from invert.io.text.lines import Lines, Words
from invert.model.errors import InputError

_EXTENSIONS = (".adjlist", ".adj")
_NETWORKX = re.compile(rb"#.*\n# GMT .*\n#")
_HEADED = r"^\s*(?:[^\s:,;]+\s*:(?:\s|$)|\d+:[\d\s,;\[\]]*$)"
_AFTER_HEAD = ":(?:\\s|$)|->|\u2192"
_WEIGHTED_NEIGHBOURS = r"\d[,:][\d.]+\s+\d+[,:]\d"
_HEADER = re.compile(r"(?i)\W*\w+\W+(?:\w+_)?(?:neighbou?rs|adjacent|adjacency|adj|(?:out)?links|friends)\w*\W*")
_SAMPLE_LINES = 200
_PROBED_LINES = 50_000  # a source comes again within these in nearly any edge list, which saves splitting the rest
# Lines of up to this many words, all of one length, are edges with a weight.
_WIDEST_EDGE = 3


def recognises(file: GraphFile) -> bool:
    if file.is_called_table:
        return False
    sample = file.lines[: 10 * _SAMPLE_LINES].content()[:_SAMPLE_LINES]
    if not len(sample) or matches(sample.texts, _WEIGHTED_NEIGHBOURS).any():
        return False
    words = _words(sample[1:])  # the first may be a header
    if not _has_distinct_heads(words) or sum(map(names_end, _words(sample[:1]).texts[:9].to_pylist())) > 1:
        return False
    is_declared = file.extension in _EXTENSIONS or _NETWORKX.match(file.start) or matches(sample.texts, _HEADED).all()
    counts = _words(sample).counts
    if not is_declared and (counts.max() < _WIDEST_EDGE or (counts == _WIDEST_EDGE).all()):
        return False
    lines = _node_lines(file)[0]
    if not _has_distinct_heads(_words(lines[:_PROBED_LINES])) or not _has_distinct_heads(words := _words(lines)):
        return False
    return bool(is_declared) or (_lists_neighbours(lines, words) and not _has_signs_in_ids(file, sample))


def read(file: GraphFile) -> Listing:
    lines, notes = _node_lines(file)
    if (weighted := matches(lines[:_SAMPLE_LINES].texts, _WEIGHTED_NEIGHBOURS)).any():
        raise InputError(f"{lines.cite(int(weighted.argmax()))} gives its neighbours weights. Write one edge a line.")
    words = _words(lines)
    if not words.counts.all():
        raise InputError(f"{lines.cite(int(words.counts.argmin()))} names no node. Remove the line.")
    may_have_degrees = len(lines) >= FEWEST_TO_TRUST_COUNTS and words.counts.min() > 1
    if has_degrees := may_have_degrees and words.column(1).equals(as_text(from_numpy(words.counts - 2))):
        notes.append("The second number on each line was taken as the count of its neighbours.")
    heads, positions = words.after(2 if has_degrees else 1)
    if matches(lines.texts, r"[\s,]-1\s*$").all():  # some programs end each list so
        listed = positions != (words.starts + words.counts - 1)[heads]
        heads, positions = heads[listed], positions[listed]
    sources, targets = words.at(words.starts[heads]), words.at(positions)
    listing = by_name(file.name, sources, targets, places_at(lines.place, heads), words.column(0), lines.place)
    listing.hand_typed, listing.notes = True, [*file.text.notes, *notes]
    if file.options.graph_format is None:
        listing.notes.append("Read each line as a node and its neighbours. For edges, pass --graph-format edges.")
    if _NETWORKX.match(file.start) and not file.options.undirected:
        listing.notes.append("NetworkX lists an undirected edge once. If the graph is undirected, pass --undirected.")
    return listing


def _lists_neighbours(lines: Lines, words: Words) -> bool:
    """The fewer lengths of line there are, the more of the neighbours must have lines of their own."""
    lengths, repeats = np.unique(words.counts, return_counts=True)
    neighbours = words.at(words.after(1)[1])
    if lengths.max() < _WIDEST_EDGE:
        return False
    known = to_flags(pc.is_in(neighbours, value_set=words.column(0)))
    if len(lengths) > 2:
        return bool(known.mean() > 0.5 or not matches(lines.texts, r"[^\d\s]").any())
    return bool(known.all() and repeats.min() > 1 and len(pc.unique(neighbours)) > len(lines) / 2)


def _has_signs_in_ids(file: GraphFile, sample: Lines) -> bool:
    """Tell whether what looks like several neighbours is one name, as it is also a source or has a score."""
    rows = choose_dialect(sample, file.expected).rows
    targets = [row[1] for row in rows if len(row) > 1 and re.search(r"[\s:,;]", row[1])]
    return bool(targets) and (any(row[0] in targets for row in rows if row) or file.have_scores(targets))


def _node_lines(file: GraphFile) -> tuple[Lines, list[str]]:
    """Return the lines below any header or count of the nodes, and a note on that."""
    lines = file.lines.content()
    if file.options.graph_header is not None or not len(lines):
        return lines[1:] if file.options.graph_header else lines, []
    can_tell = len(lines) > FEWEST_TO_TRUST_COUNTS or (len(lines) > 1 and matches(lines.texts[1:], r"^\pL").all())
    is_count = can_tell and re.fullmatch(rf"{len(lines) - 1}(?:\s+\d+)?", lines.text(0))
    if is_count or _HEADER.fullmatch(lines.text(0)):
        way_out = "If it is a node, pass --graph-format adjacency --no-graph-header."
        return lines[1:], [f"{lines.cite(0)} was taken as the header. {way_out}"]
    return lines, []


def _has_distinct_heads(words: Words) -> bool:
    return bool(words.counts.all()) and len(pc.unique(words.column(0))) == len(words.counts)


def _words(lines: Lines) -> Words:
    """Names may hold spaces if something else parts them. Numbers are parted by any sign."""
    sample = lines[:_SAMPLE_LINES].texts
    if not holds_any(lines.texts, ":>,;[") and not matches(sample, r"^[^\t]*\pL \pL.*\t").any():
        return Words(lines)
    if not matches(sample, r"\pL").any():
        return Words(lines, rf"""{_AFTER_HEAD}|[\s:,;\[\]"']""")
    between = r"[,;\t\[\]]" if holds_any(sample, ",;\t") else r"\s"
    return Words(lines, f"""["']?(?:{_AFTER_HEAD}|{between}|$) *["']?""")


FORMAT = Format(recognises, read)
