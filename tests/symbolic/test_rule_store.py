"""The cache of sympy's rules makes a run faster, and can do nothing else."""

import os
import subprocess
import sys

import orjson
import pytest
from conftest import EXAMPLES

from dualsolve.symbolic.kernels import derivation
from dualsolve.symbolic.kernels import rules as store

DERIVED = derivation.derive_rules()
read_rules = store.all_rules.__wrapped__  # as a new process would
SOLVE = (
    "import sys, dualsolve; print(dualsolve.solve(sys.argv[1]).objective, 'sympy' in sys.modules)"
)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("DUALSOLVE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def stored(folder):
    read_rules()
    (path,) = folder.iterdir()
    return path


def started(path):
    return subprocess.Popen([sys.executable, "-c", SOLVE, path], stdout=subprocess.PIPE, text=True)


def printed(process):
    return process.communicate()[0].split()


def test_runs_share_one_store_and_new_shapes_need_no_sympy(folder, write):
    first = [printed(each) for each in [started(EXAMPLES / "box.yaml") for _ in range(3)]]
    (path,) = folder.iterdir()
    content = path.read_bytes()
    assert {objective for objective, _ in first} == {first[0][0]}
    assert printed(started(EXAMPLES / "box.yaml")) == [first[0][0], "False"]
    objective, has_sympy = printed(started(write("variables: {x: 2}\nf: cosh(x - 3)^2.7")))
    assert (float(objective), has_sympy) == (pytest.approx(1), "False")
    assert path.read_bytes() == content


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: b"",
        lambda text: text[: len(text) // 2],
        lambda text: text.replace(b"-1.0", b"-7.0"),
        lambda text: b"\xff" * len(text),
        lambda text: text + b" " * store.LARGEST_STORE,
    ],
)
def test_a_damaged_store_is_written_again(stored, damage):
    sound = stored.read_bytes()
    stored.write_bytes(damage(sound))
    assert read_rules() == DERIVED
    assert stored.read_bytes() == sound


@pytest.mark.parametrize(
    "slope",
    ["print(1)", ["print", "a"], ["sin", "a", "b"], [["sin"], "a"], [], None, {"a": 1}, "c", True],
)
def test_a_store_holds_only_known_words_whatever_its_checksum(stored, slope):
    store._write(stored, DERIVED | {"sin": DERIVED["sin"] | {"a": slope}})
    assert read_rules() == DERIVED


def test_another_versions_store_is_not_read(stored):
    other = stored.with_name("rules-00000000")
    store._write(other, DERIVED | {"sin": DERIVED["cos"]})
    assert read_rules() == DERIVED
    other.replace(stored)
    assert read_rules() == DERIVED


def test_a_sound_store_is_used_as_it_is(stored, monkeypatch):
    monkeypatch.setattr(derivation, "derive_rules", pytest.fail)
    assert read_rules() == DERIVED == orjson.loads(stored.read_bytes().split()[1])


def test_a_store_that_cannot_be_written_is_done_without(folder, stored):
    stored.unlink()
    stored.mkdir()
    assert read_rules() == DERIVED
    assert list(folder.iterdir()) == [stored]
    stored.rmdir()
    folder.rmdir()
    folder.write_text("a file in the way")
    assert read_rules() == DERIVED


@pytest.mark.skipif(os.name == "nt", reason="Windows has no XDG folders")
def test_the_store_is_among_the_users_caches_unless_switched_off(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("DUALSOLVE_CACHE", "")
    assert read_rules() == DERIVED and not list(tmp_path.iterdir())
    monkeypatch.delenv("DUALSOLVE_CACHE")
    assert read_rules() == DERIVED and len(list((tmp_path / "dualsolve").iterdir())) == 1
