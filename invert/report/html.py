"""The frame of a page. All text passes through `text`, so nothing from a user's file can become markup."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape

from invert.io.atomic import write_bytes
from invert.io.paths import AnyPath
from invert.model import RELEASE

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2430; background: #fff; max-width: 1040px; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem } h2 { font-size: 1.15rem; margin-top: 2rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .2rem 1.5rem .2rem 0; border-bottom: 1px solid #e3e6eb; vertical-align: top }
td { white-space: pre-wrap } th { font-weight: 600; white-space: nowrap }
.good, .bad { padding: .6rem 1rem; border-radius: 6px; font-weight: 600 }
.good { background: #e3f4e8; color: #14532d } .bad { background: #fdeee0; color: #7c2d12 }
.figures { display: flex; flex-wrap: wrap; gap: 1rem; margin-top: 1rem } figure { margin: 0 } img { max-width: 100% }
footer { margin-top: 2rem; color: #5b6472 }
"""


def text(value: object) -> str:
    return escape(printable(value))


def printable(value: object) -> str:
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in str(value))


def banner(message: str, *, good: bool) -> str:
    return f'<p class="{"good" if good else "bad"}">{text(message)}</p>'


def facts(pairs: Mapping[str, object]) -> str:
    rows = (f"<tr><th>{text(name)}</th><td>{text(value)}</td></tr>" for name, value in pairs.items())
    return f"<table>{''.join(rows)}</table>"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["".join(f"<th>{text(name)}</th>" for name in header)]
    lines += ["".join(f"<td>{text(cell)}</td>" for cell in row) for row in rows]
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def bullets(lines: Iterable[str]) -> str:
    items = "".join(f"<li>{text(line)}</li>" for line in lines)
    return f"<ul>{items}</ul>" if items else ""


def figures(images: Iterable[str]) -> str:
    joined = "".join(images)
    return f'<div class="figures">{joined}</div>' if joined else ""


def write_page(path: AnyPath, title: str, opening: str, sections: Mapping[str, str]) -> None:
    """``opening`` and the sections' bodies are markup made by this package. Empty sections are left out."""
    body = "".join(f"<h2>{text(heading)}</h2>\n{markup}\n" for heading, markup in sections.items() if markup)
    page = f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{text(title)}</title><style>{_STYLE}</style></head>
<body><h1>{text(title)}</h1>
{opening}
{body}<footer>Made by invert {RELEASE}.</footer></body></html>
"""
    write_bytes(path, page.encode())
