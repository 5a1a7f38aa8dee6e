"""constraints.txt, against pyproject.toml. pip would install what the lock lacks at any version."""

import tomllib

from conftest import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from dualsolve.linear.simplicial import KNOWN_VERSION

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
LOCK = (ROOT / "constraints.txt").read_text()


def locked(name):
    lines = (line.strip() for line in LOCK.splitlines())
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    return [Version(str(pin.specifier).removeprefix("==")) for pin in pins if pin.name == name]


def test_every_dependency_is_locked_within_its_limits():
    extras = [lines for name, lines in PROJECT["optional-dependencies"].items() if name != "bench"]
    wanted = [Requirement(line) for lines in (PROJECT["dependencies"], *extras) for line in lines]
    for each in wanted:
        if each.name != PROJECT["name"]:
            versions = locked(canonicalize_name(each.name))
            assert versions and all(v in each.specifier for v in versions), f"{each}: run make lock"


def test_the_lock_holds_no_address_and_no_path():
    assert "/" not in LOCK and "\\" not in LOCK


def test_the_locked_qdldl_is_the_one_whose_c_routines_are_known():
    assert {version.base_version for version in locked("qdldl")} == {KNOWN_VERSION}
