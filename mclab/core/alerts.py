"""The warnings that mclab raises, pointed at the caller's line."""

import functools
import sys
import warnings
from contextlib import suppress
from importlib import import_module

# NumPy's errstate and functools' cached_property put frames between ours.
_PASSED_OVER = ("mclab", "numpy", "functools")


class ReliabilityWarning(UserWarning):
    """The draws give reason to distrust an estimate or its error bar.

    The same sentences stay with the result, in `Estimate.warnings`.

    Examples
    --------
    >>> import warnings
    >>> import mclab as mc
    >>> with warnings.catch_warnings(action="ignore", category=mc.ReliabilityWarning):
    ...     est = mc.integrate(lambda x: x**-0.75, (0, 1), rng=1)
    >>> print(est.warnings[0][:11])
    Heavy tail:
    """


class SlowIntegrandWarning(UserWarning):
    """A function had to be called one point at a time, or on one worker. The result is right.

    Examples
    --------
    >>> import math, warnings
    >>> import mclab as mc
    >>> with warnings.catch_warnings(action="ignore", category=mc.SlowIntegrandWarning):
    ...     print(round(mc.integrate(math.exp, (0, 1), n=10_000, rng=1).value, 1))
    1.7
    """


def warn(message: str, category: type[Warning] = ReliabilityWarning) -> None:
    """Raise a warning at the nearest calling line that is not part of mclab."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _PASSED_OVER:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


class Doubt(str):
    """A reason to distrust an estimate: a sentence, with a ``kind`` that code can act on.

    Examples
    --------
    >>> from mclab.extend import Doubt
    >>> Doubt("Too lumpy: use a larger n.", "lumpy").kind
    'lumpy'
    """

    kind: str

    def __new__(cls, text: str, kind: str = "") -> "Doubt":
        """Pair a sentence with its kind, such as ``"heavy tail"``."""
        doubt = super().__new__(cls, text)
        doubt.kind = kind
        _teach_yaml()
        return doubt


@functools.cache
def _teach_yaml() -> None:
    """Have PyYAML, if it is installed, write a `Doubt` as the string that it is."""
    with suppress(ImportError):
        representers = import_module("yaml.representer")
        for each in (representers.SafeRepresenter, representers.Representer):
            each.add_representer(Doubt, lambda dumper, doubt: dumper.represent_str(str(doubt)))
