"""A test's result as one self-contained web page."""

import base64
import html
import json
from collections.abc import Sequence

from semispec.report import findings, paper
from semispec.report.document import Code, Document, Facts, Grid, Paragraph
from semispec.result import Result
from semispec.result.pictures import Picture
from semispec.text import printable

# Every rule is under .semispec, so that a notebook's own styles are left alone.
_STYLE = """
.semispec { font: 15px/1.5 system-ui, sans-serif; max-width: 62rem; overflow-wrap: anywhere; }
.semispec h1 { font-size: 1.5rem; margin: 1rem 0; }
.semispec h2 { font-size: 1.05rem; margin: 1.6rem 0 .4rem; }
.semispec .good, .semispec .bad, .semispec .unsure, .semispec .warning {
  padding: .6rem .9rem; border-left: 5px solid;
}
.semispec .good { border-color: #0072b2; background: #0072b218; font-weight: 600; }
.semispec .bad { border-color: #d55e00; background: #d55e0018; font-weight: 600; }
.semispec .unsure, .semispec .warning { border-color: #e69f00; background: #e69f0018; }
.semispec .unsure { font-weight: 600; }
.semispec .note { opacity: .75; font-size: .92em; }
.semispec dl { display: grid; grid-template-columns: fit-content(35%) 1fr; gap: .2rem 1.2rem; margin: 0; }
.semispec dt { font-weight: 600; width: auto; float: none; }
.semispec dd { margin: 0; width: auto; float: none; }
.semispec .scroll { overflow-x: auto; }
.semispec .scroll + dl { margin-top: 1.6rem; }
.semispec table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
.semispec th, .semispec td { padding: .25rem .6rem; border-bottom: 1px solid #8884; }
.semispec th, .semispec td { text-align: right; white-space: pre; }
.semispec .text { text-align: left; white-space: normal; overflow-wrap: break-word; }
.semispec pre { padding: .7rem .9rem; background: #8882; white-space: pre-wrap; margin: 0; }
.semispec .pictures { display: grid; gap: 1rem; }
.semispec .pictures { grid-template-columns: repeat(auto-fill, minmax(min(19rem, 100%), 1fr)); }
.semispec img { width: 100%; }
@media (max-width: 30rem) {
  .semispec table { font-size: 11px; }
  .semispec th, .semispec td { padding: .25rem .2rem; }
}
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_NO_PICTURES = 'The pictures need the extra "plot": in a clone of semispec, run pip install ".[plot]".'


def fragment(result: Result) -> str:
    return f'<style>{_STYLE}</style><div class="semispec">{_blocks(findings.with_warnings(result))}</div>'


def page(result: Result, pictures: Sequence[Picture] | None) -> str:
    """`pictures` is None without matplotlib."""
    title = _escaped(findings.title(result))
    images = "".join(
        f'<img alt="{_escaped(caption)}" src="data:image/svg+xml;base64,{base64.b64encode(svg).decode()}">'
        for caption, svg in _drawn(pictures or ())
    )
    keys = result.spec.model_dump(mode="json", exclude_none=True).items()
    spec = "\n".join(f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in keys if value != {})
    parts = [
        "<!doctype html>",
        '<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f'<link rel="icon" href="data:,"><title>{title}</title>',
        f"<style>body {{ margin: 0; padding: 1rem; }} main {{ margin: auto; }}{_STYLE}</style></head>",
        f'<body><main class="semispec"><h1>{title}</h1>',
        _blocks(paper.document(result)),
        "<h2>Pictures</h2>",
        _blocks([Paragraph(_NO_PICTURES, "note")]) if pictures is None else f'<div class="pictures">{images}</div>',
        "<h2>For a methods section</h2>",
        _blocks(
            [
                Paragraph(paper.methods_paragraph(result)),
                Paragraph(paper.CITATION),
                Code(spec, "The spec as run"),
            ]
        ),
        "</main></body></html>",
    ]
    return "\n".join(parts) + "\n"


def _drawn(pictures: Sequence[Picture]) -> list[tuple[str, bytes]]:
    if not pictures:
        return []
    from semispec.report.plots import separately

    return separately(pictures)


def _escaped(text: str) -> str:
    return html.escape(printable(text, keep_newlines=True))


def _blocks(document: Document) -> str:
    return "\n".join(map(_block, document))


def _block(block: Paragraph | Facts | Grid | Code) -> str:
    if isinstance(block, Paragraph):
        return f'<p class="{block.tone}">{_escaped(block.text)}</p>'
    if isinstance(block, Facts):
        body = "<dl>" + "".join(f"<dt>{_escaped(a)}</dt><dd>{_escaped(b)}</dd>" for a, b in block.pairs) + "</dl>"
    elif isinstance(block, Code):
        body = f"<pre>{_escaped(block.text)}</pre>"
    else:
        rows = "".join(_row("td", row, block) for row in block.rows)
        head = _row("th", block.header, block)
        body = f'<div class="scroll"><table><thead>{head}</thead><tbody>{rows}</tbody></table></div>'
    return f"<h2>{_escaped(block.title)}</h2>{body}" if block.title else body


def _row(tag: str, cells: list[str], grid: Grid) -> str:
    opening = {True: f'<{tag} class="text">', False: f"<{tag}>"}
    return (
        "<tr>"
        + "".join(f"{opening[i in grid.text_columns]}{_escaped(c)}</{tag}>" for i, c in enumerate(cells))
        + "</tr>"
    )
