"""Name the formats that hold graphs but are not read, so that none is taken for a list of edges."""

import re

from invert.io.atomic import without_gz
from invert.io.paths import AnyPath
from invert.io.raw_input import RawInput
from invert.model.errors import InputError

_CONVERT = "Convert it to an edge list or GraphML."
_AS_MTX = "Load it, and save it with scipy.io.mmwrite."
_WEBGRAPH = ("part of a compressed WebGraph", "Convert it to a list of arcs with WebGraph's tools.")
_GRAPH6 = ("in a graph6 format", _CONVERT)
_TGF = ("in the Trivial Graph Format", _CONVERT)
_BY_BYTES = {
    rb"MATLAB \d": ("a MATLAB .mat file", _AS_MTX),
    rb"\x93NUMPY": ("a numpy .npy file", _AS_MTX),
    rb"(?s)PK\x03\x04.{26}[\w.-]+\.npy": ("a numpy .npz archive", _AS_MTX),
    rb"\x89HDF": ("an HDF5 file", _CONVERT),
    rb"\x80[\x02-\x05]": ("a Python pickle", _CONVERT),
    rb"ARROW1\0": ("an Arrow or Feather file", "Save it as Parquet."),
    rb"RD[AX]\d\n|X\n\0\0\0": ("R's saved data", _CONVERT),
    rb"\xe2\x9b\xbe gt": ("a graph-tool file", _CONVERT),
    rb"nkbg\d{3}\0": ("a NetworKit binary file", _CONVERT),
    rb"(?s).{257}ustar[\0 ]": ("a tar archive", "Unpack it, and name the file that holds the edges."),
}
_BY_TEXT = {
    rb"version https://git-lfs": ("a Git LFS pointer", "Fetch the file itself with git lfs pull."),
    rb"(?is)(?:<\?xml.*?>\s*+)?(?:<!--.*?-->\s*+)?<(?:!doctype html|html|head|body)\b": (
        "an HTML page",
        "Download the raw file instead.",
    ),
    rb"""\{\s*+(?:["']|\w++\s*+:)|\[\s*+(?:\{|[\[(]\s*+[-\d"'])""": (
        "JSON or a Python literal, such as a node-link graph",
        _CONVERT,
    ),
    rb"(?is)(?:(?:#|//)[^\n]*+\s++|/\*.*?\*/\s*+){0,99}+(?:strict\s++)?(?:di)?graph\b[^\n{\[]*+\s*+\{": (
        "a Graphviz DOT file",
        "Convert it with gv2gml.",
    ),
    rb"(?:graph|flowchart) (?:TD|TB|BT|LR|RL)\b": ("a Mermaid diagram", _CONVERT),
    rb">>(?:graph|sparse|digraph)6<<": _GRAPH6,
    rb"(?:.*+\n){0,99}?graphclass\s*=": _WEBGRAPH,
    rb"(?i)dl[\s,]++(?:n[rcm]?[\s=]++\d|format\s*+=)": ("a UCINET DL file", _CONVERT),
    rb"(?i)nodedef>": ("a GUESS GDF file", _CONVERT),
    rb"(?i)\*node (?:data|properties)": ("a NetDraw VNA file", _CONVERT),
    rb"(?:#.*+\s++)*+LEDA\.GRAPH": ("a LEDA file", _CONVERT),
    rb"\(tlp\b": ("a Tulip file", _CONVERT),
    rb"[01] [^\d\s].*+\n(?:\d++ .*+\n)*+#\n\d++ \d": _TGF,
    rb"#.*+\n# GMT .*+\n#.*+\n(?:\S++ 0\n)*+\S++ \d++\n\S++ \{": ("NetworkX's multiline adjacency list", _CONVERT),
    rb"33D32945 STP": ("a SteinLib file", _CONVERT),
    rb"<NUMBER OF (?:ZONES|NODES)>": ("a TNTP road network", _CONVERT),
    rb"DGS00\d\n": ("a GraphStream DGS file", _CONVERT),
    rb"(?:Weighted)?AdjacencyGraph\n": ("in Ligra's adjacency format", _CONVERT),
    rb"(?:t .*+\n)?(?:v \d++ .*+\n){2}(?:v \d++ .*+\n)*+e \d++ \d|t [#\d].*+\nv \d": (
        "in gSpan's format of v and e lines",
        _CONVERT,
    ),
    rb"(?:c\b.*+\s++)*+p w?cnf ": ("a DIMACS formula", "Name a file that holds edges."),
    rb"NAME ?:.*+\n(?:COMMENT|TYPE)": ("a TSPLIB file", _CONVERT),
    rb"@(?:prefix|base) ": ("RDF in Turtle", _CONVERT),
    rb"(?:CREATE|MERGE) ?\(": ("a Cypher script", _CONVERT),
}
_BY_EXTENSION = {
    **dict.fromkeys((".g6", ".s6", ".d6"), _GRAPH6),
    **dict.fromkeys((".rb", ".hb", ".rua", ".rsa", ".psa"), ("a Rutherford-Boeing matrix", _AS_MTX)),
    ".tgf": _TGF,
    ".lgl": ("in the Large Graph Layout format", _CONVERT),
    ".hgr": ("an hMETIS hypergraph", _CONVERT),
    ".gpickle": ("a Python pickle", _CONVERT),
}


def refuse_unread(path: AnyPath, raw: RawInput, start: bytes) -> None:
    """Raise InputError if the file is of a known format that we do not read. ``start`` is its first lines."""
    extension, opening = without_gz(path).suffix.lower(), start.lstrip()
    found = [kind for signature, kind in _BY_BYTES.items() if re.match(signature, raw.data)]
    found += [kind for signature, kind in _BY_TEXT.items() if re.match(signature, opening)]
    if extension in _BY_EXTENSION:
        found.append(_BY_EXTENSION[extension])
    if extension in (".graph", ".offsets", ".ef") and re.search(rb"[\x01-\x08\x0e-\x19]", start):
        found.append(_WEBGRAPH)  # a bare stream of bits, with no signature
    if found:
        kind, way_out = found[0]
        raise InputError(f"{raw.name} is {kind}, and cannot be read as a graph. {way_out}")
