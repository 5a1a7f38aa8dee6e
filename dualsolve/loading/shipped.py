"""The problem files that come with dualsolve, and copying one out."""

from functools import cached_property
from pathlib import Path

from dualsolve.core.errors import Place, excerpt, suggestion
from dualsolve.core.records import value_record
from dualsolve.files.document import Mapping, Node, as_pairs, as_text, parse_document

COLLECTIONS = ("examples", "papers")
SUFFIX = ".yaml"


@value_record
class Shipped:
    path: Path

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def collection(self) -> str:
        return self.path.parent.name

    @property
    def description(self) -> str:
        return as_text(self._sections["description"])

    @property
    def data_files(self) -> list[str]:
        sections = (_entries(self._sections.get(name)) for name in ("sets", "tables", "parameters"))
        files = (_entries(value).get("file") for each in sections for value in each.values())
        return sorted({as_text(file) for file in files if file})

    @cached_property
    def _sections(self) -> dict[str, Node]:
        return _entries(parse_document(self.path.read_text("utf-8"), str(self.path)))

    def copy_to(self, target: Path) -> list[Path]:
        """Write the problem, and its data beside it: all or nothing, and over nothing."""
        if not target.parent.is_dir():
            raise Place(str(target)).error(f"there is no folder {target.parent}")
        copies = [(target, self.path.read_bytes())]
        for name in self.data_files:
            path, content = target.parent / name, (self.path.parent / name).read_bytes()
            # A second copy of a problem can share the data of the first.
            if not (path.is_file() and path.read_bytes() == content):
                copies.append((path, content))
        written: list[Path] = []
        for path, content in copies:
            try:
                with path.open("xb") as file:
                    written.append(path)
                    file.write(content)
            except OSError as error:
                for each in written:
                    each.unlink()
                if isinstance(error, FileExistsError):
                    mend = "move it, or name another folder with --output"
                    raise Place(str(path)).error(f"this already exists; {mend}") from None
                raise Place(str(path)).error(f"cannot write: {error.strerror}") from None
        return written


def shipped_problems() -> list[Shipped]:
    package = Path(__file__).parent.parent
    # A wheel has them inside the package, and a checkout beside it.
    root = package / "problems" if (package / "problems").is_dir() else package.parent / "problems"
    return [
        Shipped(path)
        for collection in COLLECTIONS
        for path in sorted((root / collection).glob(f"*{SUFFIX}"))
    ]


def shipped_named(name: str) -> Shipped:
    known = {each.name: each for each in shipped_problems()}
    stem = name.removesuffix(SUFFIX)
    if stem not in known:
        hint = suggestion(stem, known, "`dualsolve examples` lists them")
        raise Place("examples").error(f"there is no example '{excerpt(name)}'{hint}")
    return known[stem]


def _entries(node: Node | None) -> dict[str, Node]:
    return {key.text: value for key, value in as_pairs(node)} if isinstance(node, Mapping) else {}
