"""Where output goes: standard output as it comes, or a file all at once."""

import os
import sys
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dualsolve.core.errors import Place
from dualsolve.output.page import latex, markup, text
from dualsolve.output.page.document import Block, Equation, Table
from dualsolve.output.page.spelling import SPELT
from dualsolve.output.page.suffixes import ALSO_ALLOWED, require_suffix

if TYPE_CHECKING:
    from dualsolve.output.page.drawing import Terminal

PAGE_WIDTH = 80
SUFFIXES = {".json": "json", ".csv": "csv", ".md": "markdown", ".tex": "latex"}
WRITTEN = "JSON (.json), CSV (.csv), Markdown (.md), LaTeX (.tex) or plain text (.txt)"
RENDERERS = {"csv": markup.as_csv, "markdown": markup.as_markdown, "latex": latex.as_latex}


def json_bytes(report: Any) -> bytes:
    """Strict JSON on one line: orjson writes arrays directly, and null for what is not finite."""
    import orjson

    flags = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE
    try:
        return orjson.dumps(report, default=lambda array: array.tolist(), option=flags)
    except orjson.JSONEncodeError:  # a file's name need not be Unicode
        return orjson.dumps(_encodable(report), default=lambda array: array.tolist(), option=flags)


def _encodable(value: Any, encoding: str = "utf-8") -> Any:
    """The same, with each text spelt in what the encoding has."""
    if isinstance(value, str):
        return value.encode(encoding, SPELT).decode(encoding)
    if isinstance(value, dict):
        return {_encodable(k, encoding): _encodable(v, encoding) for k, v in value.items()}
    if isinstance(value, list | tuple):
        return [_encodable(each, encoding) for each in value]
    return value


def require_writable(path: Path, inputs: Iterable[str] = ()) -> None:
    """Before the work, so that none of it is lost."""
    place = Place(str(path))
    if path.is_dir():
        raise place.error("this is a folder; name a file to write")
    if not path.parent.is_dir():
        raise place.error(f"there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise place.error("no permission to write here")
    if path.is_file() and any(os.path.isfile(each) and path.samefile(each) for each in inputs):
        raise place.error("this is an input of the run; choose another name for the output")


def write_whole(path: Path, content: bytes) -> None:
    """The file has its old content or all the new, whatever happens."""
    import shutil  # these two are slow to import
    import tempfile

    try:
        if path.exists() and not path.is_file():
            path.write_bytes(content)  # a device or a pipe cannot be replaced
            return
        path = path.resolve()
        with tempfile.TemporaryDirectory(prefix=".dualsolve-", dir=path.parent) as folder:
            draft = Path(folder) / "draft"
            draft.write_bytes(content)
            if path.exists():
                shutil.copymode(path, draft)
            draft.replace(path)
    except OSError as error:
        raise Place(str(path)).error(f"cannot write: {error.strerror}") from None


def _terminal_width() -> int:
    import shutil

    return shutil.get_terminal_size().columns


class Sink:
    def __init__(self, format: str | None, path: Path | None, inputs: Iterable[str] = ()) -> None:
        self.path = None if str(path) == "-" else path
        self.format = format or SUFFIXES.get(path.suffix.lower() if path else "", "table")
        if self.path:
            require_writable(self.path, inputs)
            allowed = [*SUFFIXES, *ALSO_ALLOWED.get(self.format, ())]
            require_suffix(self.path, "--output", allowed, WRITTEN)
        self.is_terminal = not self.path and sys.stdout.isatty()
        self.width = _terminal_width() if self.is_terminal else PAGE_WIDTH
        self.is_unicode = bool(self.path) or "utf" in (sys.stdout.encoding or "").lower()
        self._parts: list[bytes] = []
        self._has_text = False

    def write(self, content: str | bytes) -> None:
        self._has_text = True
        if self.path:
            self._parts.append(
                content if isinstance(content, bytes) else content.encode(errors=SPELT)
            )
        elif isinstance(content, bytes):
            sys.stdout.buffer.write(content)
        else:
            sys.stdout.write(content)
        sys.stdout.flush()

    @cached_property
    def _terminal(self) -> "Terminal":
        from dualsolve.output.page.drawing import Terminal  # rich is slow to import

        return Terminal(self.is_unicode)

    def spelt(self, words: str) -> str:
        """As they will be written, which a layout must know: `lambda` is wider than λ."""
        return words if self.is_unicode else str(_encodable(words, sys.stdout.encoding or "utf-8"))

    def line(self, line: str, lead: str = "", tone: str = "bold") -> None:
        """`lead` is the start of the line, to be emphasized on a terminal."""
        if lead and self.is_terminal:
            self._has_text = True
            self._terminal.line(line, lead, tone)
        else:
            self.write(line + "\n")

    def table_head(self, grid: text.Grid) -> None:
        if self.is_terminal:
            self._has_text = True
            self._terminal.head(grid)
        else:
            self.write("".join(f"{line}\n" for line in text.head_lines(grid)))

    def table_rows(self, grid: text.Grid, rows: list[list[str]]) -> None:
        if self.is_terminal:
            self._terminal.rows(grid, rows)
        else:
            self.write("".join(f"{line}\n" for row in rows for line in text.row_lines(grid, row)))

    def table_foot(self, grid: text.Grid) -> None:
        if self.is_terminal:
            self._terminal.foot(grid)

    def show(self, blocks: list[Block], report: Any = None) -> None:
        """The blocks in this sink's format, or for JSON the report; then the file is written."""
        if self.format == "json":
            self.write(json_bytes(report))
        elif self.format in RENDERERS:
            self.write(RENDERERS[self.format](blocks))
        else:
            for block in blocks:
                self.show_text(block)
        self.close()

    def close(self) -> None:
        if self.path:
            write_whole(self.path, b"".join(self._parts))

    def show_text(self, block: Block) -> None:
        if self._has_text:
            self.write("\n")
        if not self.is_unicode:  # before the layout, since `lambda` is wider than λ
            block = replace(block, **_encodable(vars(block), sys.stdout.encoding or "utf-8"))
        if isinstance(block, Table):
            for k, (grid, rows) in enumerate(text.laid_out(block, self.width)):
                self.write("\n" * bool(k))
                self.table_head(grid)
                self.table_rows(grid, rows)
                self.table_foot(grid)
        elif isinstance(block, Equation):
            for line in text.equation_lines(block, self.width):
                self.line(line)
        else:
            for k, line in enumerate(text.paragraph_lines(block, self.width)):
                self.line(line, "" if k else block.lead, block.tone)
