"""Whether enough draws share the weight for a self-normalised estimate to be trusted."""

from mclab.core.alerts import Doubt

#: A ratio has a bias of about 1/ESS beside an error of 1/√ESS: a seventh of the error at 50.
FEW_EFFECTIVE_DRAWS = 50
#: In a short run, effective draws are few only if they are also under this share of it.
FEW_EFFECTIVE_SHARE = 1 / 10


def few_effective_draws(effective: float, count: int) -> tuple[Doubt, ...]:
    """Warn if the effective sample size of ``count`` draws is too small for a ratio."""
    if effective >= min(FEW_EFFECTIVE_DRAWS, FEW_EFFECTIVE_SHARE * count):
        return ()
    text = (
        f"Heavy weights: the effective sample size is {effective:.1f} of {count:,}, so the "
        "estimate is biased and its error bar too small. Move the proposal closer to the target, "
        "or widen it."
    )
    return (Doubt(text, "heavy weights"),)
