"""The lessons' explorers: figures with sliders.

Each function returns an `Explorer`, which appears when it is the last value of a notebook cell.
`convergence` and `importance` can be pointed at a problem of your own.
"""

from mclab.explore._accept_reject import accept_reject
from mclab.explore._antithetic import antithetic
from mclab.explore._asian_option import asian_option
from mclab.explore._conditioning import conditioning
from mclab.explore._control_variates import control_variates
from mclab.explore._convergence import convergence
from mclab.explore._darts import darts
from mclab.explore._dimensions import dimensions
from mclab.explore._evidence import evidence
from mclab.explore._explorer import Explorer
from mclab.explore._exponential_proposal import exponential_proposal
from mclab.explore._finite_difference import finite_difference
from mclab.explore._first_slider import first_slider
from mclab.explore._importance import importance
from mclab.explore._integral import integral
from mclab.explore._intervals import intervals
from mclab.explore._inverse_transform import inverse_transform
from mclab.explore._metropolis import metropolis
from mclab.explore._moves import moves
from mclab.explore._point_sets import point_sets
from mclab.explore._rare_failure import rare_failure
from mclab.explore._step_proposal import step_proposal
from mclab.explore._tempering import tempering
from mclab.explore._variance_map import variance_map
from mclab.explore._vegas import vegas

__all__ = [
    "Explorer",
    "accept_reject",
    "antithetic",
    "asian_option",
    "conditioning",
    "control_variates",
    "convergence",
    "darts",
    "dimensions",
    "evidence",
    "exponential_proposal",
    "finite_difference",
    "first_slider",
    "importance",
    "integral",
    "intervals",
    "inverse_transform",
    "metropolis",
    "moves",
    "point_sets",
    "rare_failure",
    "step_proposal",
    "tempering",
    "variance_map",
    "vegas",
]
