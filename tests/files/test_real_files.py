"""Files as people save and type them; the limits; and fuzzing."""

import csv
import io
import random
import subprocess
import sys

import pytest
from conftest import COMMAND, EXAMPLES, PAPERS, cli, report
from pytest import approx

import dualsolve
from dualsolve.files import limits

CLEAN = "name: café\nvariables:\n  x: {lower: 0}\n  y:\nminimize: (x - 3)^2 + 2*y^2\nsubject_to:\n  most: x - y <= 1.5\n"


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"), CLEAN.replace("\n", "\r"), CLEAN.replace("  ", "\t"),
        CLEAN.replace(": ", ":\t"), CLEAN.replace(" ", "\u00a0"), CLEAN.replace("\n", " \t\n\t\n"),
        CLEAN.replace("minimize", "Minimise").replace("subject_to", "SUBJECT TO").replace("lower", "Lower"),
        CLEAN.replace("-", "−").replace("^2", "²").replace("*", "×").replace("<=", "≤"),
        CLEAN.replace("(x", "(𝑥"), f"---\n{CLEAN}...\n", CLEAN + "\x1a",
    ],
    ids=range(17),
)  # fmt: skip
def test_the_same_problem_saved_another_way(content, write):
    result = report("run", write(content if isinstance(content, bytes) else content.encode()))
    assert (result["problem"], result["variables"]) == ("café", approx({"x": 2, "y": 0.5}))


def test_greek_names_come_back_as_written(solved):
    assert solved("variables: [µ, x₁]\nh: [μ - π, x1 - 1]")["variables"] == approx(
        {"µ": 3.14159265, "x₁": 1}
    )


def test_tabs_mixed_with_spaces(refusal):
    assert ":4: indented by a tab" in refusal(CLEAN.replace("  y:", "\ty:").encode())


def problem_with(write, content, source="{file: data.csv, column: load}"):
    write(content if isinstance(content, bytes) else content.encode(), "data.csv")
    return write(f"parameters:\n  d: {source}\nvariables:\n  x[2]: d\n")


@pytest.mark.parametrize(
    "content",
    [
        "hour,load\n1,1234.5\n2,-0.25\n", "load,hour\r\n1234.5,1\r\n-0.25,2".encode("utf-8-sig"),
        "hour\tload\n1\t1234.5\n2\t-0.25\n".encode("utf-16"), "Stunde ä;load\n1;1234,5\n2;-0,25\n".encode("cp1252"),
        "hour;load\n1;1.234,5\n2;−0,25\n", "hour;load\n1;1 234,5\n2;-2,5e-1\n", 'hour,load\n1,"1,234.5"\n2,-.25\n',
        'hour,load\n1,"1234,5"\n2,"-0,25"\n', "sep=;\nhour;load\n1;1234.5\n2;-0.25\n", "load\n1234,5\n-0,25\n\n",
        "Load, by hour\n\nhour , Load \n1 , 1234.5\n\n,\n2 , -0.25\n\n", "hour,load,\n1,1234.5,\n2,-0.25,\n",
    ],
    ids=range(12),
)  # fmt: skip
def test_the_same_column_saved_another_way(content, write):
    assert report("run", problem_with(write, content))["variables"]["x"] == [1234.5, -0.25]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("hour,load\n1,\n2,3\n", "data.csv:2: load: a cell is missing"),
        ("hour,load\n1,2\n2\n", "data.csv:3: load: a cell is missing"),
        ("load\n1\n\n2\n", "data.csv:3: load: a cell is missing"),
        ("hour,load\n1,NaN\n2,3\n", "data.csv:2: load: a cell is missing"),
        ("hour,load\n1,2\n2,3 kW\n", "data.csv:3: load: '3 kW' is not a plain number"),
        ("hour,load\n1,2,5\n2,3,5\n", "data.csv:2: load: more cells"),
        ("hour;load\n1;1.234\n2;2.500\n", "decimal mark or a thousands separator"),
        ("hour;load\n1;1,5\n2;2.5\n", "data.csv:3: load: '2.5' is not a number"),
        ("load,load\n1,2\n3,4\n", "two columns"),
        ("hour,lode\n1,2\n2,3\n", "did you mean 'lode'"),
        ("hour,load\n", "0 numbers are given"),
    ],
)
def test_a_doubtful_cell_is_refused_with_its_row(content, words, write):
    ran = cli("run", problem_with(write, content))
    assert ran.exit_code == 2 and words in ran.stderr


def test_the_decimal_mark_can_be_stated(write):
    path = problem_with(
        write, "load;hour\n1.234;1\n2.500;2\n", "{file: data.csv, column: load, decimal: ','}"
    )
    assert report("run", path)["variables"]["x"] == [1234, 2500]


@pytest.mark.parametrize(
    "content", ["1.5,2\n3,4\n", "Title\na;b\n1,5;2\n\n3;4\n", "a\tb\r\n1.5\t2\r\n3\t4"]
)
def test_a_whole_table(content, write):
    write(content, "data.csv")
    path = write("parameters:\n  d: {file: data.csv}\nvariables:\n  x[2, 2]: d")
    assert report("run", path)["variables"]["x"] == [[1.5, 2], [3, 4]]


NASTY = r"=1+1 [bold]|<b>*_$%&#\x{~}"


def test_names_stay_text_in_every_format(write):
    path = write(f"name: \"\\e[31m\"\nvariables: [x]\nf: x^2\nh: {{'{NASTY}': x - 1}}")
    assert NASTY in cli("run", path).stdout and "\x1b" not in cli("validate", path).stdout
    assert r"\[bold\]\|\<b\>\*\_\$%\&\#\\x{\~}" in cli("run", path, "--format", "markdown").stdout
    latex = cli("run", path, "--format", "latex").stdout
    assert r"\_\$\%\&\#\textbackslash{}x\{\textasciitilde{}\}" in latex
    path = write(f"variables: [x]\nf: x^2\nruns: {{'{NASTY}': , b: }}")
    assert (
        next(csv.reader(io.StringIO(cli("table", path, "--format", "csv").stdout)))[1]
        == f"'{NASTY}"
    )


ALIASES = "".join(f"  - &a{k + 1} [{', '.join([f'*a{k}'] * 10)}]\n" for k in range(12))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("variables:\n  x[10^12]:", "x: 1,000,000,000,000 members"),
        ("variables:\n  x[40000000]:\n  y[40000000]:", "y: 80,000,000 members"),
        ("variables:\n  x[i in 1..10^5, j in i..10^5]:", "x: 5,000,050,000 members"),
        (
            "variables: [x]\nf: sum(x for i in 1..10^6, j in 1..10^6)",
            "f: 1,000,000,000,000 members",
        ),
        ("variables: [x]\nf: x - 9^9^9^9", "1.8e308"),
        ("variables: [x]\nf: x - 1" + "0" * 400, "1.8e308"),
        ("variables: [x]\nf: " + "(" * 5000 + "x" + ")" * 5000, "limit of 200 levels"),
        ("variables: [x]\nf: " + "x^" * 5000 + "x", "limit of 200 levels"),
        ("variables: " + "[" * 100_000, "limit of 32 levels"),
        ("variables: [x]\nparameters:\n p:\n  - &a0 [1]\n" + ALIASES, "aliases stand for more"),
        (None, "limit of 64 MiB"),
    ],
    ids=range(11),
)
def test_limits_under_a_memory_cap(text, words, write):
    path = write(text or "")
    if text is None:
        with path.open("wb") as file:
            file.truncate(limits.FILE_BYTES + 1)
    capped = ["sh", "-c", 'ulimit -v 1000000 && exec "$@"', "sh", *COMMAND, "run", path]
    ran = subprocess.run(capped, capture_output=True, text=True, timeout=60)
    assert (ran.returncode, ran.stdout) == (2, "") and words in ran.stderr


def test_nesting_up_to_the_limit_is_fine(solved):
    depth = limits.FORMULA_DEPTH - 2
    assert solved("variables: [x]\nh: " + "(1 + " * depth + "x" + ")" * depth)["variables"][
        "x"
    ] == approx(-depth)
    assert solved("variables: {x: 1}\nh: " + "sin(" * depth + "x" + ")" * depth + " - 0.1")


def loads_or_is_refused(path):
    try:
        dualsolve.load(path)
    except dualsolve.ProblemError as error:
        assert str(error).startswith(str(path.parent))
        return False
    return True


def test_fuzzing_the_formula_parser(write):
    words = [
        *["x", "y[1]", "y[i]", "y[x]", "a", "a[2]", "a[i]", "n", "i", "j", "pi", "inf", "0", "1", "2", "-1", "0.5", "1e308", "1e-320", "é", "²", "√"],
        *["+", "+", "-", "*", "*", "/", "^", "(", ")", "(", ")", "[", "]", ",", "..", "<=", "==", "for", "in", "if", "and", "not"],
        *["sum(", "prod(", "max(", "min(", "abs(", "log(", "sqrt(", "atan2(", "mod(", "floor("], "for i in 1..n)", "for j in i..0)",
    ]  # fmt: skip
    valid = [
        "sum( y[i] * a[i] for i in 1..n) + x",
        "max( x , abs( y[1] ) ) ^ 2 / n",
        "prod( x - i for i in 1..n)",
    ]
    generator, loaded = random.Random(0), 0
    for _ in range(2500):
        formula = generator.choice(valid).split()
        for _ in range(generator.randint(1, 3)):
            k = generator.randrange(len(formula))
            formula[k : k + generator.randint(0, 1)] = [generator.choice(words)]
        place = generator.choice(
            [
                "f: '{}'",
                "g: {{'c[i in 0..1]': '{}'}}",
                "subject_to: ['{} <= 1']",
                "start: {{x: '{}'}}",
            ]
        )
        text = "parameters: {n: 2, a: [1, 0]}\nvariables: [x, 'y[n]']\n" + place.format(
            " ".join(formula)
        )
        loaded += loads_or_is_refused(write(text))
    assert 50 < loaded < 2400


def test_fuzzing_the_file_reader(write):
    samples = [
        path.read_bytes() for path in sorted([*PAPERS.glob("*.yaml"), *EXAMPLES.glob("*.yaml")])
    ]
    pieces = [
        *(bytes([byte]) for byte in b"[]{}:,-#&*!|>'\"\t\n 0.\xff\x00"),
        b"[]",
        b"{}",
        b"inf",
        b"~",
        b"? ",
        b"<<: ",
    ]
    generator, loaded = random.Random(0), 0
    for _ in range(1500):
        content = bytearray(generator.choice(samples))
        for _ in range(generator.randint(1, 3)):
            k, other = generator.randrange(len(content)), generator.choice(samples).splitlines(True)
            content[k : k + generator.choice([0, 1, 5, 30])] = generator.choice(
                [*pieces, generator.choice(other)]
            )
        loaded += loads_or_is_refused(write(bytes(content)))
    assert 50 < loaded < 1400


def test_fuzzing_the_csv_reader(write):
    pieces = [
        "load",
        "1",
        "2.5",
        "1,234",
        ",",
        ";",
        "\t",
        "\n",
        "\n",
        '"',
        " ",
        "-",
        "e",
        ".",
        "nan",
        "sep=",
        "é",
    ]
    generator, loaded = random.Random(0), 0
    for k in range(1500):
        content = "load\n" * (k % 3 == 0) + "".join(
            generator.choices(pieces, k=generator.randrange(12))
        )
        write(content.encode(), "data.csv")
        source = "{file: data.csv" + generator.choice(["}", ", column: load}", ", decimal: ','}"])
        loaded += loads_or_is_refused(write(f"parameters:\n  d: {source}\nvariables: [x]"))
    assert 50 < loaded < 1400
