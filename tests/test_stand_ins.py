"""With a fast routine missing or changed, the command gives the right answer and one warning."""

import json
import platform
import subprocess
import sys

import pytest
from pytest import approx

from dualsolve.linear import supernodal

# Both minima follow from the optimality conditions, with every variable equal.
CHAIN = """
    variables: {"x[1..400]": {start: 1}}
    minimize: sum(x[i]^2 for i in 1..400) + sum((x[i+1] - x[i])^2 for i in 1..399)
    subject_to:
      pair[i in 1..200]: x[2*i - 1] + x[2*i] == 4
"""
DISK = """
    variables: {x: {lower: -3, upper: 3}, y: {lower: -3, upper: 3}}
    minimize: x + y
    subject_to: {disk: x^2 + y^2 <= 2}
"""
SPARSE, DENSE = (CHAIN, 1600), (DISK, -2)
ROOTS = DISK, -2, "--method", "supporting-hyperplane"

# scipy's public functions keep their own module, as they would in a version that changed it.
SCIPY = """
import importlib, types
name = "scipy.{}"
real = importlib.import_module(name)
fake = sys.modules[name] = types.SimpleNamespace(**vars(real))
"""
QDLDL = """
import ctypes
class Library(ctypes.CDLL):
    def __getitem__(self, name):
        return {}
ctypes.CDLL = Library
real = ctypes.CDLL.__base__.__getitem__
"""
# Every sparse matrix counts as heavy, so that a small problem asks for rslab.
HEAVY = """
from dualsolve.linear import factorizations
factorizations.HEAVY_WORK = factorizations.HEAVY_WORK_PER_COLUMN = 0
"""
RSLAB = """
import rslab, types
analyze = rslab.analyze
def changed(factor):
    def new(*arguments):
        real = analyze(*arguments)
        return types.SimpleNamespace(estimate_memory=real.estimate_memory, factor=lambda data, **settings: factor(real.factor(data, **settings)))
    rslab.analyze = new
"""
NO_RSLAB, GONE = "sys.modules['rslab'] = None", "sys.modules[name] = None"

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="other platforms have other wheels")
with_wheel = pytest.mark.skipif(not supernodal._has_wheel(), reason="rslab has no wheel here")


@pytest.fixture
def warnings(write):
    """What a right run prints on standard error, after some code has altered the libraries."""

    def warnings(change, problem, minimum, *flags):
        code = f"import sys\n{change}\nfrom dualsolve.cli.main import main\nmain()"
        command = [sys.executable, "-c", code, "run", write(problem), "-q", "--format=json", *flags]
        ran = subprocess.run(command, capture_output=True, text=True, timeout=120)
        assert ran.returncode == 0, ran.stderr
        result = json.loads(ran.stdout)
        assert (result["status"], result["objective"]) == ("optimal", approx(minimum))
        return ran.stderr.splitlines()

    return warnings


@pytest.mark.parametrize(
    ("module", "change", "fault", "case"),
    [
        ("linalg._fblas", GONE, "ModuleNotFoundError", DENSE),
        ("linalg._fblas", "fake.idamax = lambda x: real.idamax(x) + 1", "a wrong result", DENSE),
        ("linalg._flapack", GONE, "ModuleNotFoundError", DENSE),
        ("linalg._flapack", "fake.dsytrf = lambda a, lower, *rest: real.dsytrf(a, 0, *rest)", "a wrong result", DENSE),
        ("sparse._sparsetools", "del fake.coo_matvec", "AttributeError", SPARSE),
        ("sparse._sparsetools", "fake.coo_matvec = lambda n, i, j, *rest: real.coo_matvec(n, i, j, *rest[:2], rest[2].copy())", "a wrong result", SPARSE),
        ("optimize._zeros", GONE, "ModuleNotFoundError", ROOTS),
        ("optimize._zeros", "fake._brentq = lambda f, a, b: a", "TypeError", ROOTS),
    ],
)  # fmt: skip
def test_scipys_loops(warnings, module, change, fault, case):
    (line,) = warnings(SCIPY.format(module) + change, *case)
    assert line.startswith(f"warning: cannot use scipy.{module} ({fault}")


@on_linux
@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (QDLDL.format("real(self, name.replace('QDLDL', 'gone'))"), "AttributeError"),
        (QDLDL.format("real(self, name) if name != 'QDLDL_solve' else lambda *_: None"), "a wrong result"),
        # The routines of an unknown version are never called: each would end the process.
        (QDLDL.format("(lambda *_: sys.exit(9)) if 'QDLDL' in name else real(self, name)") + "from dualsolve.linear import simplicial; simplicial.KNOWN_VERSION = '0.1.1'", "ImportError"),
    ],
    ids=["missing", "wrong", "other version"],
)  # fmt: skip
def test_qdldls_routines(warnings, change, fault):
    (line,) = warnings(change, *SPARSE)
    assert line.startswith(f"warning: cannot use qdldl's C routines ({fault}")


@with_wheel
@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (NO_RSLAB, "ModuleNotFoundError"),
        (RSLAB + "rslab.analyze = lambda matrix: None", "TypeError"),
        (RSLAB + "changed(lambda f: types.SimpleNamespace(solve=f.solve, inertia=f.inertia[1::-1] + (0,)))", "a wrong result"),
    ],
    ids=["missing", "other signature", "other order of the inertia"],
)  # fmt: skip
def test_rslab(warnings, change, fault):
    (line,) = warnings(HEAVY + change, *SPARSE)
    assert line.startswith(f"warning: cannot use rslab ({fault}")


@on_linux
def test_no_warning_for_what_a_run_does_not_need(warnings):
    assert warnings(f"{NO_RSLAB}; sys.modules['scipy.optimize._zeros'] = None", *SPARSE) == []


@on_linux
def test_no_warning_where_rslab_has_no_wheel(warnings):
    change = f"{HEAVY}{NO_RSLAB}; import platform; platform.machine = lambda: 'riscv64'"
    assert warnings(change, *SPARSE) == []


@pytest.mark.parametrize(
    ("system", "machine", "libc", "has_wheel"),
    [
        ("linux", "x86_64", ("glibc", "2.28"), True),
        ("linux", "aarch64", ("glibc", "2.36"), True),
        ("linux", "x86_64", ("glibc", "2.5"), False),
        ("linux", "x86_64", ("", ""), False),
        ("linux", "ppc64le", ("glibc", "2.36"), False),
        ("darwin", "arm64", ("", ""), True),
        ("win32", "AMD64", ("", ""), True),
        ("win32", "ARM64", ("", ""), False),
    ],
)
def test_where_rslab_has_a_wheel(system, machine, libc, has_wheel, monkeypatch):
    monkeypatch.setattr(sys, "platform", system)
    monkeypatch.setattr(platform, "machine", lambda: machine)
    monkeypatch.setattr(platform, "libc_ver", lambda: libc)
    assert supernodal._has_wheel() == has_wheel


@with_wheel
@pytest.mark.parametrize(("host", "threads"), [("", 2), ("import rslab; rslab.set_threads(3)", 3)])
def test_a_program_that_uses_rslab_keeps_its_threads(host, threads, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    code = f"{host}\nfrom dualsolve.linear.supernodal import has_rslab\nassert has_rslab()\nimport rslab\nassert rslab.threads() == {threads}"
    subprocess.run([sys.executable, "-c", code], check=True)
