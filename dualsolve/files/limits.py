"""How large a problem file may be. Each limit is checked before the memory is spent."""

from dualsolve.core.errors import Place

FILE_BYTES = 64 * 2**20  # YAML takes some 100 times its size once parsed
DATA_BYTES = 2**30  # a data, MPS or LP file, after unpacking
YAML_DEPTH = 32  # a problem needs 5 levels, plus one for each axis of a table
ALIAS_VALUES = 1_000_000  # values that all aliases together may stand for
FORMULA_DEPTH = 200  # twice a polynomial of degree 100 in Horner's form
MEMBERS = 50_000_000  # of a family, of a sum, and of all variables or constraints together
PARAMETER_VALUES = 200_000_000  # of all parameters together: 1.6 GB
INDICES = 16  # of one family or sum; numpy allows 64 axes
TERMS = 200_000_000  # all terms of all formulas; each costs some 50 bytes
SUBSCRIPT = 2**53  # whole numbers beyond this are not exact as floats


def require_few(count: float, place: Place) -> None:
    if count > MEMBERS:
        raise place.error(f"{count:,.0f} members are more than the limit of {MEMBERS:,}")
