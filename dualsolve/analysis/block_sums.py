"""The closed-form dual of a separable problem, with one derivation for all blocks of one shape.

Each part of a block's Lagrangian that is free of its variables becomes a symbol. The chain's
twenty links are then one problem, the least a·y + b·√(1 - y²), which sympy solves once.
"""

import math
import string
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import sympy

from dualsolve.symbolic.closed_form import STATIONARY, Block, ClosedForm, minimized
from dualsolve.symbolic.expressions import Names, number
from dualsolve.symbolic.kernels.derivation import Expr

FEWEST_BLOCKS = 5  # in a sum; fewer are easier to read written out
NUDGE = 1e-4  # relative; well beyond the error of a solution's multipliers

Values = dict[Expr, Expr]


class BlockSum(NamedTuple):
    """Blocks that share a closed form, and for each what the form's symbols stand for."""

    form: ClosedForm
    members: list[Values]


class SeparableForm(NamedTuple):
    """The dual function is the value of `rest`, plus each sum."""

    rest: ClosedForm
    sums: list[BlockSum]

    def written_out(self) -> ClosedForm:
        value, minimizer, conditions = self.rest
        minimizer, conditions, terms = dict(minimizer), list(conditions), [value]
        for form, members in self.sums:
            for member in members:
                best = {x: formula.xreplace(member) for x, formula in form.minimizer.items()}
                terms.append(form.value.xreplace(member))
                minimizer |= {member[x]: formula for x, formula in best.items()}
                conditions += [each.xreplace(member | best) for each in form.conditions]
        conditions = [each for each in dict.fromkeys(conditions) if each is not sympy.true]
        return ClosedForm(sympy.Add(*terms), minimizer, conditions)


def separable_form(
    lagrangian: Expr, blocks: list[Block], at: dict[Expr, float], stems: dict[Expr, str]
) -> SeparableForm | None:
    """The branch that is a minimum at the multipliers `at`. `stems` has the families' names."""
    found = _branch(lagrangian, blocks, at, stems)
    if found and any(_is_borderline(each, at) for each in found.written_out().conditions):
        # Between two branches, rounding can give each block another, and then none is valid.
        beside = {symbol: value * (1 + NUDGE) for symbol, value in at.items()}
        return _branch(lagrangian, blocks, beside, stems) or found
    return found


def _is_borderline(condition: Expr, at: dict[Expr, float]) -> bool:
    margin = _margin(condition).xreplace({s: sympy.Float(value) for s, value in at.items()})
    return condition is sympy.false or abs(complex(margin)) < STATIONARY


def _branch(
    lagrangian: Expr, blocks: list[Block], at: dict[Expr, float], stems: dict[Expr, str]
) -> SeparableForm | None:
    block_of = {x: k for k, block in enumerate(blocks) for x in block.variables}
    terms: dict[int | None, list[Expr]] = defaultdict(list)
    expanded = sympy.expand(
        lagrangian, power_base=False, power_exp=False, log=False, multinomial=False
    )
    for term in sympy.Add.make_args(expanded):
        terms[next((block_of[x] for x in term.free_symbols if x in block_of), None)].append(term)

    shapes: dict[tuple[Expr, ...], list[Values]] = defaultdict(list)
    for k, block in enumerate(blocks):
        names = Names()
        generic = [names.symbol(stems[x]) for x in block.variables]
        template, member = _template(sympy.Add(*terms[k]), block.variables, generic)
        shapes[template, tuple(generic), tuple(block.lower), tuple(block.upper)].append(member)

    sums: list[BlockSum] = []
    for (template, variables, lower, upper), members in shapes.items():
        if len(members) > 1:
            sums += _sums(template, Block(list(variables), list(lower), list(upper)), members, at)
    summed = {block_of[m[x]] for form, members in sums for m in members for x in form.minimizer}
    others = sympy.Add(*(term for k, own in terms.items() if k not in summed for term in own))
    rest = minimized(others, [block for k, block in enumerate(blocks) if k not in summed], at)
    if rest is None:
        return None
    short = SeparableForm(rest, [each for each in sums if len(each.members) < FEWEST_BLOCKS])
    long = [each for each in sums if len(each.members) >= FEWEST_BLOCKS]
    rest = short.written_out()
    return SeparableForm(rest._replace(conditions=_as_interval(rest.conditions)), long)


def _as_interval(conditions: list[Expr]) -> list[Expr]:
    """Rational inequalities in one multiplier come to a range of it."""
    symbols = sympy.Tuple(*conditions).free_symbols
    if len(symbols) != 1 or not all(_margin(each).is_rational_function() for each in conditions):
        return conditions
    holds = sympy.Intersection(*(each.as_set() for each in conditions)).as_relational(*symbols)
    parts = [part for part in sympy.And.make_args(holds) if not part.has(sympy.oo, -sympy.oo)]
    return parts or [holds]


def _margin(condition: Expr) -> Expr:
    """Positive where a strict inequality holds; NaN for any other condition."""
    return condition.gts - condition.lts if hasattr(condition, "gts") else sympy.nan


def _template(own: Expr, variables: list[Expr], generic: list[Expr]) -> tuple[Expr, Values]:
    """The block's Lagrangian in general symbols, and what each stands for."""
    member = dict(zip(generic, variables, strict=True))
    renamed = dict(zip(variables, generic, strict=True))

    def coefficient(value: Expr) -> Expr:
        member[symbol := sympy.Symbol(f"#{len(member)}", real=True)] = value
        return symbol

    return _abstracted(own, renamed, coefficient), member


def _abstracted(formula: Expr, renamed: Values, coefficient: Callable[[Expr], Expr]) -> Expr:
    """As a constant and multiples of terms, in an order that does not depend on the constants."""

    def term(product: Expr, coefficient: Callable[[Expr], Expr]) -> Expr:
        if product.is_Mul:
            return sympy.Mul(*(term(factor, coefficient) for factor in product.args))
        if product.is_Add:
            return _abstracted(product, renamed, coefficient)
        if product.is_Pow and product.exp.is_number:
            return _abstracted(product.base, renamed, coefficient) ** product.exp
        if product.args and all(isinstance(each, sympy.Expr) for each in product.args):
            return product.func(*(_abstracted(each, renamed, coefficient) for each in product.args))
        return product.xreplace(renamed)

    constant, varying = formula.as_independent(*renamed, as_Add=True)
    multiples: Values = defaultdict(lambda: sympy.S.Zero)
    for each in sympy.Add.make_args(varying) if varying != 0 else ():
        factor, product = each.as_independent(*renamed, as_Add=False)
        multiples[product] += factor
    ordered = sorted(multiples, key=lambda each: str(term(each, lambda _: sympy.Symbol("#"))))
    parts = [coefficient(multiples[each]) * term(each, coefficient) for each in ordered]
    return sympy.Add(coefficient(constant), *parts)


def _sums(
    template: Expr, block: Block, members: list[Values], at: dict[Expr, float]
) -> list[BlockSum]:
    """One for each branch, such as inside the bounds and at one. Members may be left over."""
    template = template.xreplace({k: v for k, v in _shared(members).items() if v.is_number})
    symbols, sums = template.free_symbols - set(block.variables), []
    left = [(each, {s: sympy.Float(each[s].evalf(subs=at)) for s in symbols}) for each in members]
    while left and (form := minimized(template, [block], left[0][1])):
        form = _simplified(form, block, left[0][1])
        holds = [_is_minimum(form, template, block, values) for _, values in left]
        if not any(holds):
            break
        covered = [member for (member, _), is_in in zip(left, holds, strict=True) if is_in]
        sums.append(_named(form, covered))
        left = [each for each, is_in in zip(left, holds, strict=True) if not is_in]
    return sums


def _shared(members: list[Values]) -> Values:
    return {k: value for k, value in members[0].items() if all(m[k] == value for m in members)}


def _is_minimum(form: ClosedForm, template: Expr, block: Block, values: Values) -> bool:
    """The tests that `minimized` made of one block, for another."""
    try:
        point = values | {
            x: sympy.Float(e.xreplace(values).evalf()) for x, e in form.minimizer.items()
        }
        if not all(each.xreplace(point) for each in form.conditions):
            return False
        return all(
            float(template.diff(x, 2).xreplace(point)) >= 0
            if form.minimizer[x].is_number and float(point[x]) in (low, high)
            else abs(float(template.diff(x).xreplace(point))) < STATIONARY
            for x, low, high in zip(*block, strict=True)
        )
    except (TypeError, ValueError):  # A formula is not real there.
        return False


def _simplified(form: ClosedForm, block: Block, values: Values) -> ClosedForm:
    """With each bound stated of its variable, and with the signs that the conditions imply."""
    bounds = {}
    for x, low, high in zip(*block, strict=True):
        if math.isfinite(low):
            bounds[form.minimizer[x] - number(low)] = x > number(low)
        if math.isfinite(high):
            bounds[number(high) - form.minimizer[x]] = x < number(high)

    def as_bound(condition: Expr) -> Expr:
        margin = _margin(condition)
        return next((b for m, b in bounds.items() if sympy.expand(margin - m) == 0), condition)

    conditions, signed, back = list(map(as_bound, form.conditions)), {}, {}
    for symbol in sorted(values, key=str):
        size, sign = sympy.Dummy(positive=True), 1 if values[symbol] > 0 else -1
        if any(_is_impossible(each, {symbol: -sign * size}) for each in conditions):
            signed[symbol], back[size] = sign * size, sign * symbol

    def using_signs(formula: Expr) -> Expr:
        return sympy.simplify(formula.xreplace(signed)).xreplace(back) if signed else formula

    signs = [symbol > 0 if value.is_positive else symbol < 0 for symbol, value in signed.items()]
    conditions = [each for each in conditions if each.xreplace(signed) is not sympy.true]
    minimizer = {x: using_signs(formula) for x, formula in form.minimizer.items()}
    return ClosedForm(using_signs(form.value), minimizer, signs + conditions)


def _is_impossible(condition: Expr, signed: Values) -> bool:
    try:
        return condition.xreplace(signed) is sympy.false
    except TypeError:  # sympy refuses to compare what is not real.
        return True


def _named(form: ClosedForm, members: list[Values]) -> BlockSum:
    """What all members share goes back into the formulas, and what differs gets a letter."""
    names, variables = Names(), list(form.minimizer)
    names.taken |= set(map(str, variables))
    letters = (each for each in string.ascii_lowercase if each not in names.taken)
    shared, columns = _shared(members), {x: [m[x] for m in members] for x in variables}
    meanings = {symbol: value for symbol, value in shared.items() if symbol not in variables}
    used = sympy.Tuple(form.value, *form.minimizer.values(), *form.conditions).free_symbols
    for symbol in (s for s in members[0] if s in used and s not in shared and s not in variables):
        letter, values = names.symbol(next(letters, "c")), [m[symbol] for m in members]
        rests = {value.as_coeff_Add()[1] for value in values}
        common = rests.pop() if len(rests) == 1 else sympy.S.Zero
        sign = -1 if all((value - common).is_negative for value in values) else 1
        meanings[symbol] = sign * letter + common
        columns[letter] = [sign * (value - common) for value in values]
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    conditions = [each.xreplace(meanings) for each in form.conditions]
    named = ClosedForm(
        form.value.xreplace(meanings),
        {x: formula.xreplace(meanings) for x, formula in form.minimizer.items()},
        [c for c in conditions if any(c.xreplace(row) is not sympy.true for row in rows)],
    )
    return BlockSum(named, rows)
