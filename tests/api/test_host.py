"""The library leaves the process that uses it as it found it."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from conftest import EXAMPLES

import dualsolve
from dualsolve.files import limits

HOST = """
import csv, decimal, gc, locale, logging, os, random, signal, sys, threading, warnings

# What these do when they are imported is their own affair.
import highspy, mpmath, numpy, scipy.optimize, scipy.sparse, scipy.special, sympy

def state():
    loggers = logging.getLogger(), logging.getLogger("dualsolve")
    return {
        "recursion": sys.getrecursionlimit(),
        "environment": dict(os.environ),
        "folder": os.getcwd(),
        "gc": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()),
        "signals": [signal.getsignal(each) for each in sorted(signal.valid_signals())],
        "warnings": (list(warnings.filters), warnings.showwarning),
        "numpy": (numpy.geterr(), numpy.get_printoptions()),
        "random": (random.getstate(), numpy.random.get_state()[1].tolist()),
        "logging": [(each.level, each.propagate, list(each.handlers)) for each in loggers],
        "imports": (list(sys.path), list(sys.meta_path)),
        "lazy": [name for name, m in sys.modules.items() if "Lazy" in type(m).__name__],
        "matplotlib": "matplotlib" in sys.modules,
        "streams": (sys.stdout, sys.stdout.errors, sys.stderr, sys.excepthook),
        "threads": (threading.active_count(), threading.stack_size(), sys.getswitchinterval()),
        "digits": (mpmath.mp.prec, decimal.getcontext().prec, sys.get_int_max_str_digits()),
        "text": (locale.setlocale(locale.LC_ALL), csv.field_size_limit()),
    }

before, modules = state(), dict(sys.modules)
import dualsolve

for path in sys.argv[1:]:
    assert dualsolve.solve(dualsolve.load(path)).status == "optimal"
integer = {"variables": {"x": {"integer": True, "lower": 0, "upper": 3}}, "f": "(x - 1.2)^2"}
assert dualsolve.solve(integer).status == "optimal"
try:
    dualsolve.load({"variables": ["x"], "f": "x +"})
except dualsolve.ProblemError:
    print([name for name, value in state().items() if value != before[name]])
print([name for name, module in modules.items() if sys.modules.get(name) is not module])
"""


def test_no_setting_of_the_process_is_changed(write):
    lp = write("Minimize\n obj: x\nSubject To\n c: x >= 1\nEnd\n", "model.lp")
    command = [sys.executable, "-c", HOST, EXAMPLES / "box.yaml", EXAMPLES / "transport.yaml", lp]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert ran.stdout == "[]\n[]\n", ran.stderr


def test_threads_share_the_room_for_deep_formulas():
    depth, limit = limits.FORMULA_DEPTH - 2, sys.getrecursionlimit()
    deep = {"variables": {"x": 1}, "h": "(1 + 1*" * depth + "x" + ")" * depth}
    with ThreadPoolExecutor(4) as pool:
        problems = list(pool.map(dualsolve.load, [deep] * 8))
    assert {problem.at(problem.start).c[0] for problem in problems} == {depth + 1}
    assert sys.getrecursionlimit() == limit
