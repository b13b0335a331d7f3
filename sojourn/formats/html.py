"""Documents as one HTML page that loads nothing and runs nothing."""

from html import escape

from sojourn.documents import Block, Document, Heading, Math, Text, shade_colour

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
{body}
</body>
</html>
"""
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem; color: #222 }
h2 { font-size: 1.15rem; margin-top: 2rem }
p, td { overflow-wrap: anywhere }
pre { background: #f5f5f5; padding: .6rem 1rem; white-space: pre-wrap; overflow-wrap: anywhere }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: .8rem 0 }
th, td { padding: .15rem .7rem; text-align: left; vertical-align: top; border-bottom: 1px solid #e4e4e4 }
.l, .r { white-space: nowrap } .r { text-align: right }
.good { color: #006e3c } .bad { color: #b41e1e; font-weight: 600 } .unsure { color: #966400 }
.strong { font-weight: 600 } .quiet { color: #595959 }
"""


def page(document: Document) -> str:
    """The whole page."""
    return _PAGE.format(title=escape(document.title), style=_STYLE, body="\n".join(map(_block, document.blocks)))


def _block(block: Block) -> str:
    if isinstance(block, Heading):
        return f"<h2>{escape(block.text)}</h2>"
    if isinstance(block, Text):
        return f'<p class="{block.tone}">{escape(block.text)}</p>'
    if isinstance(block, Math):
        return f"<pre>{escape(block.plain())}</pre>"
    titles = "".join(
        f'<th class="{align}">{escape(title)}</th>' for title, align in zip(block.header, block.align, strict=True)
    )
    rows = [titles] * any(block.header) + ["".join(map(_cell, row, block.align)) for row in block.cells]
    caption = f"<h2>{escape(block.caption)}</h2>\n" if block.caption else ""
    return caption + "<table>\n" + "".join(f"<tr>{row}</tr>\n" for row in rows) + "</table>"


def _cell(cell: Text, align: str) -> str:
    style = "" if cell.shade is None else f' style="background: rgb{shade_colour(cell.shade)}"'
    return f'<td class="{align} {cell.tone}"{style}>{escape(cell.text)}</td>'
