"""Whether the draws of a control variate contradict the mean that was stated for it."""

from scipy import special

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array

#: The chance that a control with the right mean is accused of having the wrong one: four sigma.
FALSE_ACCUSATION = 6e-5
#: A stated mean is taken to be right to this share of itself, and no better.
STATED_PRECISION = 1e-12


def wrong_means(
    names: list[str], stated: Array, means: Array, stderrs: Array, count: int, on_box: bool
) -> list[Doubt]:
    """Warn of each control whose mean over ``count`` draws is too far from the stated one."""
    allowed = -special.stdtrit(count - 1, FALSE_ACCUSATION / 2) * stderrs
    hint = " For an integral, it is the control's average over the box." * on_box
    return [
        Doubt(
            f"Wrong control mean? {name.capitalize()} averaged {mean:.6g} over the draws, too far "
            f"from its stated mean of {mu:.6g} for chance, and a wrong mean biases the estimate. "
            f"Check it.{hint}",
            "wrong control mean",
        )
        for name, mu, mean, gap in zip(names, stated, means, allowed, strict=True)
        if abs(mean - mu) > gap + STATED_PRECISION * abs(mu)
    ]
