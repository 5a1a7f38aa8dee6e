"""A file's suffix must not name a format other than the one that is written."""

from collections.abc import Container
from pathlib import Path

from dualsolve.core.errors import Place

# Any other suffix, such as .txt, .log or .out, says nothing of the content.
KNOWN = {
    *(".csv", ".tsv", ".json", ".jsonl", ".ndjson", ".yaml", ".yml", ".toml", ".xml"),
    *(".md", ".tex", ".html", ".htm", ".pdf", ".rtf", ".doc", ".docx", ".odt", ".pptx", ".ipynb"),
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".numbers"),
    *(".mps", ".qps", ".lp", ".nl", ".sol", ".gms", ".gdx", ".mod", ".cbf", ".osil"),
    *(".npy", ".npz", ".mtx", ".mat", ".h5", ".hdf5", ".nc", ".pkl", ".pickle", ".rds"),
    *(".parquet", ".feather", ".arrow", ".sqlite", ".db"),
    *(".png", ".svg", ".jpg", ".jpeg", ".gif", ".bmp", ".tif", ".tiff", ".webp", ".eps", ".ps"),
    *(".gz", ".bz2", ".xz", ".zst", ".zip", ".tar", ".tgz", ".7z"),
}
# By format, beside the suffixes that imply one. A line of JSON is valid in these formats too.
ALSO_ALLOWED = {"json": (".jsonl", ".ndjson", ".yaml", ".yml"), "yaml": (".yaml", ".yml")}


def require_suffix(path: Path, flag: str, allowed: Container[str], written: str) -> None:
    """`written` says what the flag does write."""
    suffix = path.suffix.lower()
    if suffix in KNOWN and suffix not in allowed:
        raise Place(str(path)).error(f"{flag} does not write {suffix} files; it writes {written}")
