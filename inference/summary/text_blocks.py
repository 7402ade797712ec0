"""Blocks of text and tables, laid out for a terminal or for Jupyter."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from typing import TypeGuard

_WIDTH = 96

Table = list[list[str]]  # The header, and then the rows.
Paragraphs = list[str]  # A terminal wraps each.


@dataclass(frozen=True)
class Lines:
    """Lines that a terminal shows as they are, however long."""

    lines: list[str]

    def __bool__(self) -> bool:
        return bool(self.lines)


Block = Table | Paragraphs | Lines


def aligned(rows: Table) -> list[str]:
    """Return the lines of a table, with its first column flush left and the others flush right."""
    label_width, *cell_widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = []
    for label, *cells in rows:
        padded = [label.ljust(label_width), *map(str.rjust, cells, cell_widths)]
        lines.append("  ".join(padded).rstrip())
    return lines


def as_text(blocks: Iterable[Block]) -> str:
    """Lay out the blocks for a terminal. Empty ones are left out."""
    return "\n\n".join("\n".join(_lines(block)) for block in blocks if block)


def as_html(blocks: Iterable[Block]) -> str:
    """Lay out the blocks for Jupyter. Empty ones are left out."""
    return "".join(_html(block) for block in blocks if block)


def _is_table(block: Block) -> TypeGuard[Table]:
    return isinstance(block, list) and isinstance(block[0], list)


def _lines(block: Block) -> list[str]:
    if isinstance(block, Lines):
        return block.lines
    if _is_table(block):
        return aligned(block)
    return [
        textwrap.fill(str(text), _WIDTH, subsequent_indent="  ", break_on_hyphens=False) for text in block
    ]


def _html(block: Block) -> str:
    if _is_table(block):
        header, *rows = block
        body = "".join(_html_row(cells, "td") for cells in rows)
        return f"<table><thead>{_html_row(header, 'th')}</thead><tbody>{body}</tbody></table>"
    texts = block.lines if isinstance(block, Lines) else block
    return f"<p>{'<br>'.join(escape(str(text)) for text in texts)}</p>"


def _html_row(cells: list[str], tag: str) -> str:
    inside = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells)
    return f"<tr>{inside}</tr>"
