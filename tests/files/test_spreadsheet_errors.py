"""Errors, formulas without values and merged ranges, in each format of spreadsheet."""

import io
import struct
import zipfile
from collections import namedtuple

import pandas as pd
import pytest
from conftest import cli

import dualsolve

Error = namedtuple("Error", "text code")
REF, DIV, UNSAVED, EMPTY_TEXT = Error("#REF!", 0x17), Error("#DIV/0!", 0x07), object(), object()
LINK = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def links(kind, target):
    link = f'<Relationship Id="r" Type="{LINK}/{kind}" Target="{target}"/>'
    return f"<Relationships>{link}</Relationships>"


def filled(rows):
    return [(i, j, v) for i, row in enumerate(rows) for j, v in enumerate(row) if v is not None]


def xlsx(rows, merged=(), unsaved="><f>1+1</f><v/>", book=""):
    def cell(value):
        if isinstance(value, Error):
            return f' s="0" t="e"><f>1/0</f><v>{value.text}</v>'
        if isinstance(value, str):
            return f' t="inlineStr"><is><t>{value}</t></is>'
        others = {UNSAVED: unsaved, EMPTY_TEXT: ' t="str"><f>""</f><v></v>'}
        return others.get(value, f"><v>{value}</v>")

    def name(i, j):
        return f"{'ABCDEF'[j]}{i + 1}"

    cells = [
        "".join(f'<c r="{name(i, j)}"{cell(v)}</c>' for _, j, v in filled([row]))
        for i, row in enumerate(rows)
    ]
    data = "".join(f'<row r="{i + 1}">{each}</row>' for i, each in enumerate(cells))
    ranges = "".join(f'<mergeCell ref="{name(*m[:2])}:{name(*m[2:])}"/>' for m in merged)
    sheets = '<sheets><sheet name="Plan" sheetId="1" r:id="r"/></sheets>'
    sheet = f"<sheetData>{data}</sheetData><mergeCells>{ranges}</mergeCells>"
    return zipped(
        {
            "_rels/.rels": links("officeDocument", "xl/workbook.xml"),
            "xl/workbook.xml": f'<workbook xmlns:r="r">{sheets}{book}</workbook>',
            "xl/_rels/workbook.xml.rels": links("worksheet", "worksheets/1.xml"),
            "xl/worksheets/1.xml": f"<worksheet>{sheet}</worksheet>",
        }
    )


def ods(rows, merged=()):
    span = ' table:number-rows-spanned="{}" table:number-columns-spanned="{}"'
    # pandas writes 0 for the width of a range in one column.
    spans = {(t, k): span.format(b - t + 1, r - k + (r > k)) for t, k, b, r in merged}
    formula, text = ' table:formula="of:=1"', ' office:value-type="string"'

    def cell(value):
        if isinstance(value, Error):
            marks = ' office:string-value="" calcext:value-type="error"'
            return f"{formula}{text}{marks}><text:p>{value.text}</text:p>"
        if isinstance(value, str):
            return f"{text}><text:p>{value}</text:p>"
        others = {None: ">", UNSAVED: f"{formula}>", EMPTY_TEXT: f"{formula}><text:p/>"}
        return others.get(value, f' office:value-type="float" office:value="{value}">')

    data = "".join(
        "<table:table-row>"
        + "".join(
            f"<table:table-cell{spans.get((i, j), '')}{cell(v)}</table:table-cell>"
            for j, v in enumerate(row or [None])
        )
        + "</table:table-row>"
        for i, row in enumerate(rows)
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f'<office:body><table:table table:name="Plan">{data}</table:table></office:body>',
        }
    )


def xlsb(rows, merged=()):
    def record(kind, body=b""):
        first = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
        return bytes([*first, len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(i, j, value):
        row, at = record(0, struct.pack("<I13x", i)), struct.pack("<II", j, 0)
        if isinstance(value, Error):  # as a constant, or as the value of a formula
            return row + record(3 if value is REF else 11, at + bytes([value.code]) + bytes(10))
        if isinstance(value, str):
            return row + record(6, at + text(value))
        return row + record(5, at + struct.pack("<d", value))

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows), 0, 5)) + record(145)
    sheet += b"".join(cell(*each) for each in filled(rows)) + record(146)
    sheet += b"".join(record(176, struct.pack("<4I", t, b, k, r)) for t, k, b, r in merged)
    book = record(156, bytes(8) + text("r") + text("Plan")) + record(144) + record(157)
    return zipped(
        {
            "_rels/.rels": links("officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": book + record(132),
            "xl/_rels/workbook.bin.rels": links("worksheet", "worksheets/1.bin"),
            "xl/worksheets/1.bin": sheet + record(130),
        }
    )


def xls(rows, merged=()):
    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def begin(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def cell(i, j, value):
        at = struct.pack("<3H", i, j, 0)
        if value is REF:
            return record(0x205, at + bytes([value.code, 1]))
        if value in (DIV, UNSAVED, EMPTY_TEXT):
            tokens = b"\x17\0\0" if value is EMPTY_TEXT else b"\x1e\1\0"
            result = (2, DIV.code) if value is DIV else (3, 0)
            return record(6, at + struct.pack("<BxB3xH6xH", *result, 0xFFFF, 3) + tokens)
        if isinstance(value, str):
            return record(0x204, at + struct.pack("<HB", len(value), 1) + value.encode("utf-16-le"))
        return record(0x203, at + struct.pack("<d", value))

    def book(size):
        name = struct.pack("<IHBB", size, 0, 4, 1) + "Plan".encode("utf-16-le")
        return begin(5) + record(0x85, name) + record(10)

    ranges = b"".join(struct.pack("<4H", t, b, k, r) for t, k, b, r in merged)
    stream = book(len(book(0))) + begin(16) + b"".join(cell(*each) for each in filled(rows))
    stream += record(0xE5, struct.pack("<H", len(merged)) + ranges) + record(10)

    # The container: a sector for the allocation table, one for the directory, and eight of data.
    def entry(name, kind, child, first, size):
        name = (name + "\0").encode("utf-16-le")
        return struct.pack("<64sHBx3i36xiQ", name, len(name), kind, -1, -1, child, first, size)

    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H10x3II4i", 62, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0
    )
    table = struct.pack("<10i", -3, -2, *range(3, 10), -2).ljust(512, b"\xff")
    entries = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    header = (header + bytes(4)).ljust(512, b"\xff")
    return header + table + entries.ljust(512, b"\0") + stream.ljust(4096, b"\0")


FORMATS = [xlsx, ods, xls, xlsb]
TABLE = "tables: {t: {file: F, key: k, default: {d: 0}}}\nparameters:\n  p[i in t]: t.d[i]"
PAIRS = "tables: {t: {file: F, key: [r, k]}}\nparameters:\n  p[i in t]: t.d[i]"
KINDS = "tables: {t: {file: F, key: k}}\nparameters:\n  p[i in t]: 1 if t.d[i] == 'u' else 0"
COLUMN, WHOLE = "parameters:\n  p: {file: F, column: d}", "parameters:\n  p: {file: F}"
LABELLED = "sets: {s: [a, b, c]}\nparameters:\n  p[s]: {file: F, default: 0}"
MATRIX = "sets: {s: [a, b], u: [x, y, z]}\nparameters:\n  p[s, u]: {file: F, default: 0}"
SET = "sets: {s: {file: F, column: k}}\nparameters:\n  p[s]: 1"
NUMBERS = [TABLE, COLUMN, WHOLE, LABELLED]
H, A, B, C, XYZ = ["k", "d"], ["a", 1], ["b", 2], ["c", 4], [None, "x", "y", "z"]


@pytest.fixture
def total(write):
    """The sum of the parameter, or the message that refuses it."""

    def total(content, suffix, text):
        write(content, name := f"data.{suffix}")
        try:
            problem = write(text.replace("F", name) + "\nvariables: {x: sum(p)}")
            return dualsolve.load(problem).start[0]
        except dualsolve.ProblemError as error:
            return str(error)

    return total


ERRORS = {
    "among values": ([H, A, ["b", REF], C], NUMBERS, "B3"),
    "last of one column": ([["d"], [1], [2], [DIV]], [COLUMN, WHOLE], "A4"),
    "first of one column": ([[DIV], [1], [2]], [WHOLE], "A1"),
    "first row": ([["a", REF], B, C], [WHOLE, LABELLED], "B1"),
    "a whole row": ([H, A, [REF, REF], C], [*NUMBERS, SET], "3"),
    "the last row": ([H, A, B, [DIV, DIV]], [*NUMBERS, SET], "4"),
    "below a gap": ([H, A, B, [], ["c", REF]], NUMBERS, "B5"),
    "a whole column": ([H, ["a", DIV], ["b", DIV], ["c", DIV]], NUMBERS, "B2"),
    "beside other numbers": ([[*H, "e"], ["a", REF, 1], ["b", REF, 1]], [TABLE, COLUMN], "B2"),
    "a key": ([H, A, [REF, 2], C], [TABLE, LABELLED, SET], "A3"),
    "a label": ([H, ["a", "u"], ["b", REF]], [KINDS], "B3"),
    "a heading": ([["k", REF], A, B, C], NUMBERS, "B1"),
    "along the top": ([[None, "x", REF, "z"], [*A, 2, 3], [*B, 5, 6]], [MATRIX], "C1"),
    "off the corner": ([[], [None, *H], [None, *A], [None, "b", REF]], [TABLE, COLUMN], "C4"),
}


@pytest.mark.parametrize("case", ERRORS)
def test_an_error_in_a_used_cell_is_refused(case, total):
    rows, texts, cell = ERRORS[case]
    lines = (",".join(str(getattr(v, "text", v or "")) for v in row) for row in rows)
    plain = "\n".join(lines)
    for text in texts:
        for writer in FORMATS:
            said = total(writer(rows), writer.__name__, text)
            assert f"{cell} of sheet 'Plan' holds the error #" in said, (writer, text)
        said = total(plain, "csv", text)
        assert f"data.csv:{cell[-1]}: " in said and "holds the error #" in said, text


@pytest.mark.parametrize("writer", FORMATS)
def test_errors_that_are_not_used_change_nothing(writer, total):
    beside = [[*H, "e"], [*A, REF], [*B, 1], [*C, DIV], [None, None, REF]]
    for rows, texts in [
        (beside, [TABLE, COLUMN]),
        ([["Report", REF], [], H, A, B, C, [], ["Source:", REF]], NUMBERS),
        ([H, A, B, C, ["Total", REF]], [LABELLED]),
        ([H, A, [REF, 2], C], [COLUMN]),
    ]:
        assert {total(writer(rows), writer.__name__, text) for text in texts} == {7}


@pytest.mark.parametrize("writer", [xlsx, ods, xls])
def test_a_formula_needs_its_value(writer, total):
    for text in NUMBERS:
        said = total(writer([H, A, ["b", UNSAVED], C]), writer.__name__, text)
        assert "B3 of sheet 'Plan' holds a formula that was saved without its value" in said
    assert total(writer([H, A, ["b", EMPTY_TEXT], C]), writer.__name__, TABLE) == 5


def test_the_ways_in_which_writers_leave_a_value_out(total):
    rows, zero = [H, A, ["b", UNSAVED], C], "><f>B2-1</f><v>0</v>"
    for unsaved in ("><f>B2</f>", '><f t="shared" si="0"/><v></v>', ' t="str"><f>B2</f>'):
        assert "without its value" in total(xlsx(rows, unsaved=unsaved), "xlsx", TABLE)
    stale = '<calcPr fullCalcOnLoad="1"/>'
    assert "without its value" in total(xlsx(rows, unsaved=zero, book=stale), "xlsx", TABLE)
    assert total(xlsx(rows, unsaved=zero), "xlsx", TABLE) == 5
    assert total(xlsx(rows, unsaved="><f>B2*2</f><v>2</v>", book=stale), "xlsx", TABLE) == 7
    assert "error #SPILL!" in total(xlsx([H, ["a", Error("#SPILL!", 0)]]), "xlsx", TABLE)


TALL = [(i, j, i + 1, j) for i in (1, 3) for j in (0, 1)]
WIDE = [(i, j, i, j + 1) for i in range(3) for j in (0, 2)]
MERGED = {
    "down": ([H, A, B, ["c"]], [(2, 1, 3, 1)], NUMBERS, 5),
    "the end of one column": ([["d"], [1], [2]], [(2, 0, 4, 0)], [COLUMN, WHOLE], 7),
    "across": ([XYZ, A, [*B, 4, 8]], [(1, 1, 1, 3)], [MATRIX, WHOLE], 17),
    "a block": ([XYZ, [*A, 4], B], [(1, 2, 2, 3)], [MATRIX, WHOLE], 19),
    "keys": ([["r", *H], ["N", *A], [None, *B], ["S", *A]], [(1, 0, 2, 0)], [PAIRS], 4),
    "a title and a note": (
        [["Demand by town"], [], H, A, B, C, ["Note: in tons"]],
        [(0, 0, 1, 3), (6, 0, 7, 1)], NUMBERS, 7,
    ),
    "tall rows": ([H, A, [], B], TALL, NUMBERS, 3),
    "wide columns": ([[k, None, d] for k, d in (H, A, B)], WIDE, [TABLE, COLUMN, LABELLED], 3),
    "a heading of two rows": (
        [["k", "cost"], [None, "d", "e"], [*A, 9], [*B, 9]],
        [(0, 0, 1, 0), (0, 1, 0, 2)], [TABLE, COLUMN], 3,
    ),
}  # fmt: skip


@pytest.mark.parametrize("case", MERGED)
def test_a_merged_range_holds_its_value_throughout(case, total):
    rows, merged, texts, expected = MERGED[case]
    for writer in FORMATS:
        found = {total(writer(rows, merged), writer.__name__, text) for text in texts}
        assert found == {expected}, writer


@pytest.mark.parametrize(
    "error",
    ["#N/A", "#NAME?", "#BEZUG!", "#NV", "#¡DIV/0!", "#¿NOMBRE?", "#N/D", "#NOM ?", "#ДЕЛ/0!",
     "#Н/Д", "#DĚLENÍ_NULOU!", "#SAYI/0!", "#BRAK", "Err:502", "Fehler:522"],
)  # fmt: skip
def test_errors_in_other_languages(error, total):
    assert f"holds the error {error};" in total(f"d\n1\n2\n{error}\n", "csv", WHOLE)
    assert f"holds the error {error};" in total(f"k;d\na;1\n{error};2\n", "csv", SET)


def test_labels_and_notes_that_only_resemble_errors(total):
    assert total("k,d\n#1,1\n#why?,1\n#A,1\nErr,1\n#a footnote\n", "csv", SET) == 4


def test_errors_in_frames():
    frame = pd.DataFrame({"k": ["a", "#REF!"], "d": [1, "#N/A"]})
    for sections in (
        {"tables": {"t": {"file": frame, "key": "k"}}},
        {"sets": {"s": frame.k}},
        {"parameters": {"p": frame.d}},
        {"parameters": {"p": frame[["d"]]}},
    ):
        with pytest.raises(dualsolve.ProblemError, match="holds the error #"):
            dualsolve.load(sections | {"variables": ["x"]})


def test_errors_in_scenarios(write):
    problem = write("parameters: {d: 1}\nvariables: [x]\nminimize: (x - d)^2")
    for rows in ([["d"], [1], [REF]], [["name", "d"], A, [REF, 2]], [["d", REF], [1, 2]]):
        ran = cli("sweep", problem, "--vary", write(xlsx(rows), "runs.xlsx"))
        assert ran.exit_code == 2 and "holds the error #REF!" in ran.stderr
