"""Monte Carlo integration with error bars that tell the truth."""

__version__ = "0.1.0"


class ReliabilityWarning(UserWarning):
    """An estimate's error bar may not be trustworthy."""
