"""Tell a query's code from its comments and quoted text, as DuckDB does, before it is cut up."""

import re

_OPENING = re.compile(
    r"""--[^\n]*|/\*|(?<![\w$])[eE]'(?:[^'\\]|\\.)*'|'[^']*'|"[^"]*"|(?<![\w$])(\$(?:[^\W\d]\w*)?\$).*?\1""", re.DOTALL
)
_NESTING = re.compile(r"/\*|\*/")
# What word processors and PDFs put in the place of plain signs.
_TYPESET = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u2264": "<="})


def without_comments(text: str) -> tuple[str, str]:
    """Return the text with blanks for comments, and a copy that also hides what is in quotes.

    Positions in the two agree, and lines keep their numbers.
    """
    code, bare, at = [], [], 0
    while found := _OPENING.search(text, at):
        plain, at = text[at : found.start()].translate(_TYPESET), found.end()
        if found[0] == "/*" and not (at := _comment_end(text, found.start())):
            kept = hidden = text[found.start() :]  # the parser reports it
            at = len(text)
        elif found[0].startswith(("--", "/*")):
            kept = hidden = re.sub(r"[^\n]", " ", text[found.start() : at])
        else:
            kept, hidden = found[0], '"' * len(found[0])
        code += [plain, kept]
        bare += [plain, hidden]
    rest = text[at:].translate(_TYPESET)
    return "".join(code) + rest, "".join(bare) + rest


def _comment_end(text: str, start: int) -> int:
    """Block comments nest. Return 0 for one that is left open."""
    depth = 0
    for mark in _NESTING.finditer(text, start):
        depth += 1 if mark[0] == "/*" else -1
        if not depth:
            return mark.end()
    return 0
