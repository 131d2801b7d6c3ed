"""What a column's name says about its content."""

import re

_ID_WORDS = {"id", "ids", "node", "nodes", "nodeid", "vertex", "vertices", "vertexid", "vid", "name", "names"}
_ID_WORDS |= {"key", "pk", "url", "uri"}
_ID_NAMES = {"page", "label", "title", "user", "word"}
_VALUE_WORDS = {"score", "scores", "value", "values", "rank", "ranks", "weight", "centrality", "probability"}
_POSITION_WORDS = {"rank", "ranking", "position", "pos", "place", "order"}
_INDEX_NAMES = {"", "index", "idx", "row", "no", "unnamed 0", "level 0", "index level 0"}


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).casefold())


def names_score(name: str) -> bool:
    """Tell whether the name says PageRank, or just score."""
    words = _words(name)
    return "pagerank" in "".join(words) or "pr" in words or words in (["score"], ["scores"])


def names_value(name: str) -> bool:
    """Tell whether the name could be that of the scores."""
    return names_score(name) or not _VALUE_WORDS.isdisjoint(_words(name))


def names_id(name: str) -> bool:
    """Tell whether the name is one given to ids."""
    words = _words(name)
    return not names_value(name) and (not _ID_WORDS.isdisjoint(words[-1:]) or " ".join(words) in _ID_NAMES)


def names_position(name: str) -> bool:
    """Tell whether whole numbers under this name are places in a ranking."""
    words = _words(name)
    return not _POSITION_WORDS.isdisjoint(words[-1:]) and words[-2:] != ["page", "rank"]


def names_index(name: str) -> bool:
    """Tell whether the name, or the lack of one, is that of a data frame's row labels."""
    return " ".join(_words(name)) in _INDEX_NAMES


def is_known_name(name: str) -> bool:
    """Tell whether a cell looks like the name of an id or a score column."""
    return names_id(name) or names_value(name)
