"""A small writer of .nl files, in text or binary, with formulas as nested tuples.

A formula is a float, the number of a variable, or (operator, operand, ...).
"""

import math
import struct

LISTS = (11, 12, 54)
MEANINGS = {
    0: lambda a, b: a + b, 1: lambda a, b: a - b, 2: lambda a, b: a * b, 3: lambda a, b: a / b, 5: math.pow,
    6: lambda a, b: max(a - b, 0), 11: lambda *a: min(a), 12: lambda *a: max(a), 15: abs, 16: lambda a: -a,
    37: math.tanh, 38: math.tan, 39: math.sqrt, 40: math.sinh, 41: math.sin, 42: math.log10, 43: math.log,
    44: math.exp, 45: math.cosh, 46: math.cos, 47: math.atanh, 48: math.atan2, 49: math.atan, 50: math.asinh,
    51: math.asin, 52: math.acosh, 53: math.acos, 54: lambda *a: math.fsum(a), 76: math.pow, 77: lambda a: a * a,
    78: math.pow,
}  # fmt: skip


def value(formula, x):
    if isinstance(formula, tuple):
        return MEANINGS[formula[0]](*(value(each, x) for each in formula[1:]))
    return formula if isinstance(formula, float) else x[formula]


def tokens(formula):
    waiting = [formula]
    while waiting:
        if not isinstance(each := waiting.pop(), tuple):
            yield ("n", each) if isinstance(each, float) else ("v", each)
            continue
        yield ("o", each[0])
        if each[0] in LISTS:
            yield ("", len(each) - 1)
        waiting += reversed(each[1:])


def limit(lower, upper):
    if lower is None:
        return ("3",) if upper is None else ("1", float(upper))
    if upper is None or lower == upper:
        return ("2" if upper is None else "4", float(lower))
    return ("0", float(lower), float(upper))


def nl(bounds, objectives=(), rows=(), defined=(), start=None, duals=None, order=None, nonlinear=None,
       integers="0 0 0 0 0", more=(), comment="\t# of a test"):  # fmt: skip
    """An objective is (sense, formula, linear); a row (lower, formula, linear, upper); a defined
    variable (formula, linear). `order` is "<" or ">" for a binary file.
    """
    n, records = len(bounds), list(more)

    def table(head, entries):
        records.extend([head, *(("", j, float(a)) for j, a in entries.items())])

    for k, (formula, linear) in enumerate(defined):
        table(("V", n + k, len(linear), 0), linear)
        records += tokens(formula)
    for k, row in enumerate(rows):
        records += [("C", k), *tokens(row[1])]
    for k, (sense, formula, _) in enumerate(objectives):
        records += [("O", k, sense), *tokens(formula)]
    for letter, entries in (("d", duals), ("x", start)):
        if entries:
            table((letter, len(entries)), entries)
    if rows:
        records += [("r",), *(limit(row[0], row[3]) for row in rows)]
    records += [("b",), *(limit(*each) for each in bounds)]
    records += [
        ("k", n - 1),
        *(("", sum(i <= j for row in rows for i in row[2])) for j in range(n - 1)),
    ]
    for letter, functions in (("J", rows), ("G", objectives)):
        for k, function in enumerate(functions):
            if function[2]:
                table((letter, k, len(function[2])), function[2])
    sizes = [sum(len(each[2]) for each in functions) for functions in (rows, objectives)]
    header = (
        f"{'b' if order else 'g'}3 1 1 0{comment}\n {n} {len(rows)} {len(objectives)} 0 0\n"
        f" {len(rows)} {len(objectives)}\n 0 0\n {nonlinear or f'{n} {n} {n}'}\n"
        f" 0 0 {' <>'.index(order or ' ')} 1\n {integers}\n {sizes[0]} {sizes[1]}\n 0 0\n {len(defined)} 0 0 0 0\n"
    )
    return header.encode() + b"".join(
        packed(each, order) if order else line(each) for each in records
    )


def line(record):
    letter, *fields = record
    return (
        letter + " " * (letter.isdigit() and bool(fields)) + " ".join(map(str, fields)) + "\n"
    ).encode()


def packed(record, order):
    letter, *fields = record
    whole = "h" if letter == "s" else "i"
    return letter.encode() + b"".join(
        struct.pack(order + "i", len(each)) + each.encode()
        if isinstance(each, str)
        else struct.pack(order + ("d" if isinstance(each, float) else whole), each)
        for each in fields
    )
