"""MPS files as other programs write them and people mistype them: read rightly, or refused."""

import random

import pytest
from conftest import cli, report
from pytest import approx

import dualsolve

# Minimize -3x - 2y with x + y <= 4 and x <= 3: x = 3, y = 1, and the objective is -11.
PLAN = """NAME PLAN
ROWS
 N COST
 L LIM
COLUMNS
 X COST -3 LIM 1
 Y COST -2 LIM 1
RHS
 RHS LIM 4
BOUNDS
 UP BND X 3
ENDATA
"""
GAINS = PLAN.replace("-", "")  # 11 when maximized, 0 when minimized
BOUND, SIDE = " UP BND X 3\n", " RHS LIM 4\n"
# With x² + y² added, x = 1.5 and y = 1 lie inside the limits: -4.5 - 2 + 2.25 + 1.
SQUARES, WITH_SQUARES = " X X 2\n Y Y 2\n", -3.25
# With xy as well, 2x + y = 3 and x + 2y = 2: x = 4/3, y = 1/3, and half of -4 - 2/3.
WITH_PRODUCT = -7 / 3
FIXED = """NAME          PLAN
ROWS
 N  COST
 L  MY LIM
COLUMNS
    MY X      COST              -3.0   MY LIM             1.0           00000010
    Y         COST              -2.0   MY LIM             1.0
RHS
              MY LIM             4.0
BOUNDS
 UP MY BND    MY X               3.0
ENDATA
"""


def above_rows(lines, text=GAINS):
    return text.replace("ROWS\n", f"{lines}\nROWS\n")


def at_end(lines, text=PLAN):
    return text.replace("ENDATA", f"{lines.rstrip()}\nENDATA")


def with_loss(text):
    """A second free row, -x - 5y, which is least at y = 4."""
    text = text.replace(" L LIM", " N LOSS\n L LIM").replace(" Y COST", " X LOSS -1\n Y COST")
    return text.replace("RHS\n", " Y LOSS -5\nRHS\n")


@pytest.mark.parametrize(
    ("text", "objective", "warning"),
    [
        *((above_rows(sense), 11, "") for sense in ("OBJSENSE MAXIMIZE", "objsense maximise", "OBJSENSE\n  Maximum", "OBJSENSE\nMAX", "OBJSENS\n MAX", "OBJSENSE\n* which\n MAX")),
        (above_rows("OBJSENSE MINIMIZE"), 0, ""),
        (at_end("OBJSENSE MAXIMIZE", GAINS), 11, ""),
        ("OBJSENSE\n MAX\n" + GAINS, 11, ""),
        ("*SENSE:Maximize\n" + GAINS, 11, ":1: *SENSE:Max: maximizing"),
        ("*SENSE:Minimize\n" + GAINS, 0, ""),
        ("*SENSE:Maximize\n" + above_rows("OBJSENSE MIN"), 0, "says the opposite"),
        ("* Maximize the profit\n" + GAINS, 0, "minimizing all the same"),
        ("A plan for May\n" + PLAN, -11, ":1: A plan for May: in no section"),
        (with_loss(PLAN), -11, ""),
        (with_loss(above_rows("OBJNAME\n LOSS", PLAN)), -20, ""),
        (with_loss(above_rows("OBJNAME LOSS", PLAN)).replace(SIDE, SIDE + " RHS LOSS 1 COST 7\n"), -21, ""),
        (with_loss(PLAN).replace(SIDE, SIDE + " RHS LOSS 100\n"), -11, ""),
        *((PLAN.replace(" X ", f" {name} "), -11, "") for name in ("name", "OBJSENSE", "QSECTION", "ENDATA", "RHS", "MAX", "BND", "$x", "3")),
        *((PLAN.replace("LIM", name), -11, "") for name in ("NAME", "RHS", "BOUNDS", "PLAN", "#1")),
        (PLAN.replace(" RHS LIM", " NAME LIM"), -11, ""),
        (PLAN.replace(" RHS LIM", " LIM").replace("BND ", ""), -11, ""),
        (PLAN.replace("\n ", "\n"), -11, ""),
        (PLAN.replace("\n", "\n\t").lower(), -11, ""),
        (PLAN.replace(" ", "\u00a0"), -11, ""),
        (PLAN.replace("LIM 4", "LIM .4D+1 $ four").replace("X 3", "X 3 * three"), -11, ""),
        (with_loss(PLAN).replace("X COST -3 LIM 1\n X LOSS -1", "X LOSS -1 COST -3 LIM 1"), -11, ""),
        (FIXED, -11, ""),
        (PLAN.replace(BOUND, " FR BND X\n" + BOUND), -11, ""),
        (PLAN.replace(BOUND, " PL BND X\n" + BOUND), -11, ""),
        (PLAN.replace(BOUND, BOUND * 2), -11, ":12: X: this bound is repeated"),
        (at_end(" UP BND Y 1e30"), -11, ""),
        (at_end(" UP OTHER X 1\n UP OTHER Y 0"), -11, ":12: OTHER: a second set under BOUNDS"),
        (PLAN.replace(SIDE, SIDE + " LATER LIM 9\n"), -11, ":10: LATER: a second set under RHS"),
        # 3 <= x + y <= 4, so y = 3 is the least of 3x + 2y.
        (GAINS.replace("RHS\n", "RANGES\n A LIM 1\n B LIM 2\nRHS\n"), 6, "B: a second set under RANGES"),
        (at_end("QUADOBJ\n" + SQUARES), WITH_SQUARES, ""),
        (PLAN + f"NAME PLAN\nQUADOBJ\n{SQUARES}ENDATA\n", WITH_SQUARES, ""),
        (at_end(f"QSECTION COST\n{SQUARES} Y X 1"), WITH_PRODUCT, ""),
        (at_end(f"QMATRIX\n{SQUARES} Y X 1\n X Y 1"), WITH_PRODUCT, ""),
        (at_end(f" LO BND Z 2\nQUADOBJ\n{SQUARES} Z Z 2"), WITH_SQUARES + 4, "Z: not under COLUMNS"),
        (PLAN + " UP BND Y 0\n", -11, ":13: UP BND Y 0: after ENDATA"),
    ],
)  # fmt: skip
def test_read_as_meant(text, objective, warning, write, caplog):
    assert report("run", write(text, "m.mps"))["objective"] == approx(objective, abs=1e-6)
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


def test_names_keep_their_spaces(write):
    assert report("run", write(FIXED, "m.mps"))["variables"] == approx({"MY X": 3, "Y": 1})


def test_a_marked_integer_without_bounds_is_binary(write, caplog):
    text = PLAN.replace(" Y COST", " M 'MARKER' 'INTORG'\n Y COST").replace("LIM 4", "LIM 9")
    result = report("run", write(text, "m.mps"), "--method", "dual-cutting-plane")
    assert result["variables"] == approx({"X": 3, "Y": 1}) and "Y: an integer" in caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (above_rows("OBJSENSE\n UP"), ":2: OBJSENSE: expected one MAX or MIN, not 'UP'"),
        (above_rows("OBJSENSE MAX\n MIN"), ":2: OBJSENSE: expected one"),
        (above_rows("OBJSENCE\n MAX"), ":2: OBJSENCE: not a known section; did you mean 'OBJSENSE'"),
        (above_rows("MAXIMIZE"), ":2: MAXIMIZE: not a known section"),
        (above_rows("OBJNAME LIM"), ":2: OBJNAME: there is no N row 'LIM'"),
        (PLAN.replace("BOUNDS", "BOUND"), ":10: BOUND: not a known section; did you mean 'BOUNDS'"),
        (PLAN.replace(" L LIM", " X LIM"), ":4: X LIM: expected N, L, G or E"),
        (PLAN.replace(" L LIM", " L LIM\n N LIM"), ":5: LIM: this name is used twice"),
        *((PLAN.replace("LIM 4", f"LIM {slip}"), f":9: '{slip}' is not a number") for slip in ("4,5", "4O", "1_0", "nan", "−4", "4/3", "0x10", "4e")),
        (PLAN.replace("COST -2", "COST two"), ":7: 'two' is not a number"),
        (PLAN.replace("-2 LIM 1", "-2 LIM"), ":7: Y COST -2 LIM: expected"),
        (PLAN.replace(" Y COST", " name COST\n Y COST"), ":7: name: neither a section's heading"),
        (PLAN.replace("LIM 4", "LIM"), ":9: RHS: neither a section's heading"),
        (PLAN.replace("LIM 4", "LIM 4 COST"), ":9: RHS LIM 4 COST: expected"),
        (PLAN.replace("LIM 4", "LIMIT 4"), ":9: LIMIT: no such name under ROWS; did you mean 'LIM'"),
        (PLAN.replace("RHS\n", " X LIM 1\nRHS\n"), ":8: X: this name is used twice"),
        (PLAN.replace(SIDE, SIDE + " RHS LIM 5\n"), ":10: LIM: a duplicate value under RHS"),
        (PLAN.replace(SIDE, SIDE + " SECOND COST 3\n"), ":10: SECOND: a second set under RHS"),
        (at_end(" UP SECOND Y 0"), ":12: SECOND: a second set under BOUNDS"),
        (at_end(" UP BND X 5"), ":12: X: a duplicate upper bound, 5 after 3"),
        (at_end(" FR BND X"), ":12: X: a duplicate upper bound, inf after 3"),
        *((at_end(f" UP BND {name} 1"), f":12: {name}: no such name under COLUMNS") for name in ("y", "LIM", "COST", "1")),
        (at_end(" UP BND Y"), ":12: UP BND Y: expected"),
        (at_end(" UP BND Y 1 X 2"), ":12: UP BND Y 1 X 2: expected"),
        (at_end(" UB BND Y 1"), ":12: UB BND Y 1: expected a kind of bound"),
        (at_end(" UP BND Y -1"), ":12: Y: lower (0) is not below upper (-1); state the lower"),
        (at_end("QUADOBJ\n X X 2\n YY YY 2"), ":14: YY: no such name under COLUMNS; did you mean 'Y'"),
        (at_end("QMATRIX\n X X 2\n X Z 1\n Z X 1"), "Z: no such name under COLUMNS"),
        (at_end("QUADOBJ\n X Y 1\n Y X 1"), ":14: X: a duplicate entry under QUADOBJ"),
        (at_end("QMATRIX\n X Y 1"), ":13: Y: QMATRIX is not symmetric"),
        (at_end("QUADOBJ\n X X 2\nQMATRIX\n X X 2"), "a second section of quadratic terms"),
        (at_end("QSECTION LIM\n X X 2"), ":12: QSECTION: 'LIM' is not the objective"),
        (at_end("QCMATRIX LIM\n X X 2"), ":12: QCMATRIX: quadratic constraints"),
        (at_end("CSECTION K 0 QUAD\n X\n Y"), ":12: CSECTION: cones"),
        (at_end("SOS\n S1 SOS A 1\n A X 1"), ":12: SOS: special ordered sets"),
        (PLAN + "RANGES\n R LIM 1\nENDATA", ":13: RANGES: this stands after ENDATA"),
        (PLAN + PLAN, ":14: ROWS: this stands after ENDATA"),
        (PLAN.replace("ENDATA", ""), "there is no ENDATA"),
        (FIXED.replace("4.0", "4,0"), ":9: '4,0' is not a number"),
    ],
)  # fmt: skip
def test_refused_with_line_and_name(text, words, write):
    ran = cli("run", write(text, "m.mps"))
    assert (ran.exit_code, ran.stdout) == (2, "") and words in ran.stderr


def test_fuzzing_the_mps_reader(write):
    samples = [at_end(f"RANGES\n R LIM 1\nQMATRIX\n{SQUARES}"), with_loss(PLAN), FIXED]
    words = [*samples[0].split(), "\n", "\n", "\n ", "$", "*", "inf", "'MARKER'", "'INTORG'", "BV", "FR", "OBJNAME", "QSECTION", "\x1c", "é"]  # fmt: skip
    generator, loaded = random.Random(0), 0
    for _ in range(1500):
        parts = generator.choice(samples).replace("\n", " \n").split(" ")
        for _ in range(generator.randint(1, 3)):
            k, cut = generator.randrange(len(parts)), generator.choice([0, 1, 1, 8])
            parts[k : k + cut] = generator.choices(words, k=generator.randint(0, 1))
        try:
            dualsolve.load(write(" ".join(parts).encode(), "m.mps"))
            loaded += 1
        except dualsolve.ProblemError as error:
            assert "m.mps" in str(error)
    assert 50 < loaded < 1400


def test_a_tiny_coefficient_is_kept(write):
    text = "NAME\nROWS\n N COST\n L CAP\nCOLUMNS\n X COST -1 CAP 1e-14\nRHS\n B CAP 3e-14\nENDATA\n"
    assert dualsolve.solve(write(text, "m.mps")).variables["X"] == pytest.approx(3)
