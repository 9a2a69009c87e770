"""Code that runs without complaint, but not as its author is likely to have meant it."""

from collections.abc import Iterable

from mclab.core.alerts import Doubt

#: NumPy's complaint about np.add(x, y, z) at a single point. On arrays it has none.
NOT_AN_ARRAY = "return arrays must be of ArrayType"

#: Each kind of warning, and its text, given the function's name.
SLIPS = {
    "true plus true": (
        "True + True: {} adds two comparisons that are sometimes both true, and NumPy makes that "
        "1, not 2. To count them, write 1.0 * (a < b) + (c < d). For either one, write "
        "(a < b) | (c < d)."
    ),
    "extra argument": (
        "Extra argument: {} gives a NumPy function one argument too many, as in np.add(x, y, z) or "
        "np.log(x, 2), and NumPy takes that for the place to store the result. Write x + y + z, or "
        "nest the calls. If storing was meant, write out=."
    ),
    "bitwise not": (
        "Bitwise not: {} applies ~ to whole numbers, which turns 1 into −2 and 0 into −1. True and "
        "False in data arrive as 1 and 0, so write x == 0."
    ),
    "integer overflow": (
        "Integer overflow: {} multiplies whole numbers beyond the range of NumPy's integers, which "
        "wrap round. Make one of them a float, as in 10.0 ** k."
    ),
    "whole numbers": (
        "Whole numbers: {} gives different values for 3 and for 3.0, as str(k) and "
        "np.full_like(k, 0.5) do, and a discrete value may arrive as either. Write int(k) where "
        "you need an integer, and 1.0 * k where you need a float."
    ),
    "two readings": (
        "Two readings: {} was given the whole point as its first argument, and returned a value "
        "for each coordinate. If its other parameters are coordinates, leave out their default "
        "values. If they are options, put a * before them."
    ),
}


def doubts_about(slips: Iterable[str], name: str) -> tuple[Doubt, ...]:
    """Return a warning for each kind of slip that the function called ``name`` has made."""
    return tuple([Doubt(SLIPS[kind].format(name), kind) for kind in sorted(slips)])
