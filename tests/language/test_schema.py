"""The JSON Schema for editors, held to what the reader takes and refuses."""

import json
import re

import pytest
import yaml
from conftest import ROOT
from jsonschema import Draft7Validator

import dualsolve
from dualsolve.language.problem_file import SECTIONS, SYNONYMS
from dualsolve.loading.expectations import ROUNDINGS
from dualsolve.methods.catalog import METHODS

SCHEMA = json.loads((ROOT / "docs" / "problem.schema.json").read_text(encoding="utf-8"))
DEFINITIONS = SCHEMA["definitions"]
X = "variables: [x]\n"

# For each inner mapping with fixed keys, a file that has an unknown key there.
STRAY_KEYS = {
    "variable": "variables: {x: {zzz: 1}}",
    "data": X + "parameters: {a: {zzz: 1}}",
    "table": X + "tables: {t: {zzz: 1}}",
    "setFile": X + "sets: {s: {file: a.csv, zzz: 1}}",
    "run": X + "runs: {one: {zzz: 1}}",
    "expect": X + "expect: {zzz: 1}",
    "misprint": X + "expect: {misprints: [{zzz: 1}]}",
}
WELL_SHAPED = [
    "variables: x",
    "variables: [x, {y: 2}]\nf: 0\nx0: [1, 2]",
    "variables:\n  x:\n  y: 3\n  z[2]: [1, 2]\nblocks: [[x, y], z]",
    "variables:\n  x[2]: {lower: -.inf, upper: [1, 2], integer: [0, 1], start: }",
    "variables: {x: {integer: true, lower: 0, upper: 1}}\nmaximise: x",
    X + "parameters: [{a: 1}, {b: [[1, 2], [3, a]]}]\ndefinitions: {d: x^2}",
    "sets: {s: [a, b], t: 1..2, p: [[a, 1], '(b, 2)'], e: []}\nvariables:\n  x[s]: {binary: true, upper: {a: 0, b: 1}}",
    "sets: {s: [a, b]}\nparameters:\n  c[s, s]: {a: [1, 2], b: {a: 1, b: 2}}\nvariables: [x]\nruns: {one: {set: {s: [a]}}}",
    X + "h: x\ng: [x - 1, {cap: x - 2}]\nmultipliers: {cap: 1}",
    X + "constraints: [x = 1, 0 <= x <= 2, x ≥ 0]\nstart: {x: 1}",
    X + "parameters:\nsubject_to:\nmethod:\noptions:\nruns:\nexpect:",
    X + "runs: {one: {tol: 1e-6, max_iter: 3}, two: }\nexpect: {runs: {one: {variables: {x: 0}}}}",
]
MISSHAPEN = [
    *STRAY_KEYS.values(),
    "[x, y]",
    "minimize: 1",
    "variables: []",
    "variables:",
    "variables: [[x]]",
    "variables: {x: {lower: {upper: 1}}}",
    X + "sets: [a, b]",
    X + "sets: {s: {column: a}}",
    X + "tables: {t: a.csv}",
    X + "tables: {t: {key: a}}",
    X + "zzz: 1",
    X + "name: [a]",
    X + "minimize:",
    X + "minimize: [x, x]",
    X + "minimize: x\nmaximize: x",
    X + "minimize: x\nf: x",
    X + "start: 1\nx0: 1",
    X + "subject_to: x <= 1\nconstraints: x >= 0",
    X + "subject_to: [x + 1]",
    X + "subject_to: {cap: [x <= 1]}",
    X + "h: [[x]]",
    X + "definitions: [x]",
    X + "parameters: 3",
    X + "parameters: {a: }",
    X + "parameters: {a: {column: price}}",
    X + "parameters: {a: {file: a.csv, decimal: ';'}}",
    X + "blocks: {first: x}",
    X + "options: [c]",
    X + "options: {c: {value: 1}}",
    X + "runs: [one]",
    X + "runs: {one: {tol: 0}}",
    X + "runs: {one: {max_iter: 1.5}}",
    X + "expect: {rounding: up}",
    X + "expect: {rows: {first: 1}}",
    X + "expect: {final: 1}",
    X + "expect: {final: {x: 1}, misprints: [{printed: 1, value: 2}]}",
]


def faults(text):
    """As an editor sees the file: values typed by YAML, and keys as text."""
    document = json.loads(json.dumps(yaml.safe_load(text)))
    return [error.message for error in Draft7Validator(SCHEMA).iter_errors(document)]


def test_the_schema_is_well_formed():
    Draft7Validator.check_schema(SCHEMA)


def test_the_sections_are_the_readers():
    assert set(SCHEMA["properties"]) == {*SECTIONS, *SYNONYMS}


@pytest.mark.parametrize("level", STRAY_KEYS)
def test_the_inner_keys_are_those_that_the_reader_lists(level, load):
    with pytest.raises(dualsolve.ProblemError, match="the keys are") as refused:
        load(STRAY_KEYS[level])
    listed = re.findall(r"\w+", str(refused.value).partition("the keys are")[2])
    assert set(DEFINITIONS[level]["properties"]) == set(listed)


def test_every_key_is_described():
    for level in (SCHEMA, *DEFINITIONS.values()):
        for key, rule in level.get("properties", {}).items():
            assert rule.get("description"), key


def test_the_choices_are_the_programs():
    assert DEFINITIONS["method"]["enum"] == [*METHODS, None]
    assert DEFINITIONS["expect"]["properties"]["rounding"]["enum"] == list(ROUNDINGS)


def test_an_unknown_method_fails_both(refusal):
    assert "unknown method" in refusal(X + "method: simplex")
    assert faults(X + "method: simplex")


@pytest.mark.parametrize("path", sorted((ROOT / "problems").rglob("*.y*ml")), ids=lambda p: p.stem)
def test_a_shipped_problem_passes(path):
    assert not faults(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("text", WELL_SHAPED)
def test_a_shape_that_the_reader_takes_passes(text, load):
    load(text)
    assert not faults(text)


@pytest.mark.parametrize("text", MISSHAPEN)
def test_a_shape_that_the_reader_refuses_fails(text, load):
    with pytest.raises(dualsolve.ProblemError):
        load(text)
    assert faults(text)
