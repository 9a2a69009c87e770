"""Experiments on estimators: repeat one, compare several, or watch one converge."""

from mclab.studies.comparison import compare
from mclab.studies.rates import convergence
from mclab.studies.replication import replicate

__all__ = ["compare", "convergence", "replicate"]
