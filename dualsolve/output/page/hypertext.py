"""Blocks as HTML, for a notebook."""

from html import escape

from dualsolve.output.page.document import Block, Paragraph, Table, cell_text, numeric_columns


def as_html(blocks: list[Block]) -> str:
    # Jupyter would typeset what stands between two dollar signs in a name.
    inside = "\n".join(map(_block, blocks))
    return f'<div class="tex2jax_ignore mathjax_ignore">\n{inside}\n</div>'


def _block(block: Block) -> str:
    if isinstance(block, Paragraph):
        return f"<p><b>{escape(block.lead)}</b>{escape(block.text)}</p>"
    table = block if isinstance(block, Table) else block.as_table()
    sides = ["right" if is_numeric else "left" for is_numeric in numeric_columns(table)]

    def row(tag: str, texts: list[str]) -> str:
        pairs = zip(sides, map(escape, texts), strict=True)
        cells = (f'<{tag} style="text-align: {side}">{text}</{tag}>' for side, text in pairs)
        return f"<tr>{''.join(cells)}</tr>"

    body = "\n".join(row("td", list(map(cell_text, cells))) for cells in table.rows)
    return (
        f"<table>\n<thead>{row('th', table.headings)}</thead>\n<tbody>\n{body}\n</tbody>\n</table>"
    )
