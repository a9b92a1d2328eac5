"""A report as one HTML page that stands alone, and prints."""

from __future__ import annotations

from reldsl.report import html
from reldsl.report.document import Document

# Without this sheet, as in a mail program, the page is still whole: nothing is folded.
_STYLE = """
body{max-width:914px;margin:28px auto;padding:0 12px;font:14px/1.45 system-ui,sans-serif}
h1{font-size:24px;line-height:1.25;margin:0 0 6px}
h2{font-size:17px;margin:26px 0 6px;break-after:avoid}
p{margin:0 0 10px}
dl{display:flex;flex-wrap:wrap;gap:2px 26px;margin:0;font-size:13px}
dt{opacity:.7;font-size:12px}dd{margin:0;overflow-wrap:anywhere}
summary{cursor:pointer;opacity:.7;font-size:12px}
details[open] .shut,details:not([open]) .open{display:none}
pre{margin:0;font-size:12px;white-space:pre-wrap;overflow-wrap:anywhere}
pre span{display:block;min-height:1.45em;padding-left:4em;text-indent:-4em;counter-increment:line}
pre span:before{content:counter(line);display:inline-block;width:3em;margin-right:1em;
text-align:right;text-indent:0;opacity:.5}
pre{counter-reset:line}
.inputs td{white-space:pre-wrap!important;overflow-wrap:break-word;max-width:520px!important}
.very-long:has(>details:not([open])) .more{display:none}
@media screen{.long:has(>details:not([open])) .more{display:none}}
@page{margin:16mm}
@media print{
:root{color-scheme:light;print-color-adjust:exact;-webkit-print-color-adjust:exact}
body{margin:0;padding:0;max-width:none;zoom:.76}
.reldsl-card,.reldsl-card div{overflow:visible!important}
.reldsl-card,tr,img{break-inside:avoid}
.reldsl-card:has(.long,.very-long){break-inside:auto}
.reldsl-card>:first-child{break-after:avoid}
:is(.long,.very-long):has(tr:nth-child(45),pre){display:block!important}
.long>details,details[open]{display:none}
}
"""
_DARK = f"@media screen and (prefers-color-scheme:dark){{.light-plot img{{{html.DARKEN}}}}}"


def page(document: Document) -> str:
    """The complete HTML document. It has no script, and loads nothing."""
    facts = "".join(
        f"<div><dt>{html.escaped(name)}</dt><dd>{html.escaped(text)}</dd></div>"
        for name, text in document.facts
    )
    parts = [
        f"<h1>{html.escaped(document.title)}</h1>",
        f"<p>{html.escaped(document.summary)}</p>" * bool(document.summary),
        f"<dl>{facts}</dl>",
        "<h2>Results</h2>",
        html.fragment(document.cards, document.diagnostics, is_whole=True),
    ]
    if document.inputs:
        tables = "".join(f"<div>{html.whole_table(table)}</div>" for table in document.inputs)
        parts += ["<h2>Inputs</h2>", f'<div class="inputs">{html.framed(tables)}</div>']
    if document.script.strip():
        parts += ["<h2>Script</h2>", html.framed(_script(document.script))]
    body = "\n".join(filter(None, parts))
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        '<meta name="color-scheme" content="light dark">'
        f"<title>{html.escaped(document.title)}</title><style>{_STYLE}{_DARK}</style></head>\n"
        f"<body>\n{body}\n</body></html>\n"
    )


def _script(text: str) -> str:
    lines = text.rstrip().expandtabs(4).split("\n")
    shown = 60 if len(lines) > 80 else len(lines)
    spans = "".join(
        f"<span{html.MORE * (number >= shown)}>{html.escaped(line)}\n</span>"
        for number, line in enumerate(lines)
    )
    return html.folded(f"<pre>{spans}</pre>", "", len(lines), shown, "lines")
