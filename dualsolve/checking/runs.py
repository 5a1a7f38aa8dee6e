"""One of a file's `runs` as a plan."""

from dataclasses import replace

from dualsolve.core.errors import Place, excerpt, suggestion
from dualsolve.files.document import as_text
from dualsolve.loading.expectations import Run, read_expectations
from dualsolve.loading.source import Source
from dualsolve.methods.catalog import DEFAULT_METHOD, method_named
from dualsolve.solving.request import AUTOMATIC, DEFAULT_TOLERANCE, Plan


def run_named(source: Source, name: str) -> Run:
    runs = {run.name: run for run in read_expectations(source.sections).runs if run.name}
    # Spaces are a nuisance in a shell, so `c=2` finds the run `c = 2`.
    alike = [run for key, run in runs.items() if "".join(key.split()) == "".join(name.split())]
    if name in runs or len(alike) == 1:
        return runs.get(name) or alike[0]
    known = f"its runs are {', '.join(map(repr, runs))}" if runs else "it has no `runs`"
    mend = suggestion(name, runs, known)
    raise Place(source.file).error(f"there is no run '{excerpt(name)}'{mend}")


def plan_of(run: Run) -> Plan:
    return Plan(
        method_named(*run.method).name if run.method else None,  # a wrong name has its line
        run.options,
        run.tolerance or DEFAULT_TOLERANCE,
        run.iteration_limit,
        gap=run.gap,
        abs_gap=run.abs_gap,
        evaluator=AUTOMATIC,
    )


def overridden(run: Run, source: Source, typed: Plan, has_tolerance: bool) -> Plan:
    """The run's plan, with what was typed beside it. Its options belong to its own method."""
    plan, place = plan_of(run), Place("--method")
    of_file = as_text(source.sections["method"]) if "method" in source.sections else None
    own = method_named(plan.method or of_file or DEFAULT_METHOD, place)
    is_own = not typed.method or method_named(typed.method, place) is own
    return replace(
        typed,
        method=typed.method or plan.method,
        options={**(plan.options if is_own else {}), **typed.options},
        tolerance=typed.tolerance if has_tolerance else plan.tolerance,
        iteration_limit=(plan if typed.iteration_limit is None else typed).iteration_limit,
        gap=(plan if typed.gap is None else typed).gap,
        abs_gap=(plan if typed.abs_gap is None else typed).abs_gap,
    )
