"""A hint names a mend that works. Each case has the slip, the hint's words, and that mend."""

import pytest

HEAD = "parameters: {n: 3, a: [1, 2, 3]}\nvariables:\n  x[n]:\n  y:\n"
SUM = "f: sum(x[i] for i in 1..n)"
FAMILY = "subject_to:\n  pos[i in 1..n]: x[i] >= 0"


@pytest.mark.parametrize(
    ("slip", "words", "mended"),
    [
        ("f: dot(a, x)", "sum(a[i]*x[i] for i in 1..n)", "f: sum(a[i]*x[i] for i in 1..n)"),
        ("f: pow(y, 2)", "a^b", "f: y^2"),
        ("f: cot(y)", "1/tan(a)", "f: 1/tan(y)"),
        ("f: sum(x[i] for i in range(n))", "write 1..n", SUM),
        ("f: sum(x[i] for i in [1..n])", "without brackets", SUM),
        ("f: sum(i in 1..n) x[i]", "sum(x[i] for i in 1..n)", SUM),
        ("f: sum{i in 1..n} x[i]", "sum(x[i] for i in 1..n)", SUM),
        ("f: sum(x[i], i=1..n)", "sum(x[i] for i in 1..n)", SUM),
        ("f: x[i]", "sum(... for i in 1..n)", SUM),
        ("f: x.sum()", "sum(x)", "f: sum(x)"),
        ("f: if n > 1 then y else 0", "A if CONDITION else B", "f: y if n > 1 else 0"),
        ("f: (n == 1)*y", "(1 if CONDITION else 0)", "f: (1 if n == 1 else 0)*y"),
        ("f: 2y", "2*y", "f: 2*y"),
        ("f: y + 5 kg", "leave it out", "f: y + 5"),
        ("f: 1,000*y", "without commas", "f: 1000*y"),
        ("subject_to:\n  pos: x[i] >= 0", "`pos[i in 1..n]:`", FAMILY),
        ("subject_to:\n  minimum: x[i] >= 0", "`minimum[i in 1..n]:`", FAMILY),
        ("subject_to:\n  pos(i in 1..n): x[i] >= 0", "`pos[i in 1..n]:`", FAMILY),
        ("subject_to:\n  pos[i]: x[i] >= 0", "needs a range", FAMILY),
        ("subject_to:\n  pos[i=1..n]: x[i] >= 0", "`i in 1..n`", FAMILY),
        ("g:\n  c[i in 1..n]: x[i] - x[j]", "add `j in 1..n`", "g:\n  c[i in 1..n, j in 1..n]: x[i] - x[j]"),
        ("subject_to: x[i] >= 0, i in 1..n", "`for` in the place", "subject_to: x[i] >= 0 for i in 1..n"),
        ("subject_to: forall i x[i] >= 0", "range last", "subject_to: x[i] >= 0 for i in 1..n"),
        ("subject_to: y, x[1] >= 0", "`lower: 0`", "  z: {lower: 0}"),
        ("subject_to: y in {0, 1}", "`binary: true`", "  z: {binary: true}"),
        ("subject_to: y <= None", "inf", "subject_to: y <= inf"),
        ("g: x[i] for i in 1..n step 2", "by 2", "g: x[i] for i in 1..n by 2"),
        ("  z: {upper: None}", "leave it out, or write inf", "  z: {upper: inf}"),
        ("  z[2]: {lower: [1, None]}", "write -inf", "  z[2]: {lower: [1, -inf]}"),
        ("  z: {lower: 0,5}", "with a point", "  z: {lower: 0.5}"),
        ("  z: {integer: maybe}", "true or false", "  z: {integer: true}"),
        ("  z[plants]:", "under sets", "  z[plants]:\nsets: {plants: [a]}"),
    ],
)  # fmt: skip
def test_a_hint_and_its_mend(slip, words, mended, refusal, load):
    message = refusal(HEAD + slip)
    assert words in message and "did you mean" not in message
    assert load(HEAD + mended).n >= 4


@pytest.mark.parametrize(
    "name", ["len", "norm", "sign", "interp", "first", "next", "by", "default"]
)
def test_a_declared_name_wins_over_a_newer_word(name, solved):
    text = f"parameters: {{{name}: [3]}}\nvariables: [x]\nf: (x - sum({name}[i] for i in 1..1))^2"
    assert solved(text)["variables"]["x"] == pytest.approx(3)
