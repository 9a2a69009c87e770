"""Lesson 13: four ways to price an Asian option."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import special, stats

from mclab import plots
from mclab.api import estimate_quietly
from mclab.core.arguments import Array
from mclab.explore._controls import Slider, n_slider
from mclab.explore._explorer import Explorer, Readout, gain_text
from mclab.points.independent import Plain
from mclab.points.sobol import Sobol
from mclab.problems.statements import Expectation

START, RATE, MONTHS = 100.0, 0.05, 12
TIMES = np.arange(1, MONTHS + 1) / MONTHS
COVARIANCE = np.minimum.outer(TIMES, TIMES)


def asian_option() -> Explorer:
    """Compare a control variate, Sobol points and both together on an Asian call option.

    The controls are ``n``, ``volatility`` and ``strike``.

    Examples
    --------
    >>> import mclab as mc
    >>> mc.explore.asian_option().readout["exact value"][:5]
    '6.156'
    """
    controls = {
        "n": n_slider(4096, low=256, high=2**16),
        "volatility": Slider("volatility", 0.1, 0.8, 0.2, step=0.05),
        "strike": Slider("strike", 70, 150, 100, step=5, whole=True),
    }
    return Explorer(_draw, controls, panels=(1, 1))


@dataclass(frozen=True)
class Option:
    """A one-year call on the average of twelve monthly prices."""

    volatility: float
    strike: float

    @property
    def drift(self) -> float:
        """The mean yearly growth of the log price."""
        return RATE - self.volatility**2 / 2

    def log_prices(self, z: Array) -> Array:
        """Build paths, one to a column, from their principal components."""
        variances, shapes = np.linalg.eigh(COVARIANCE)
        root = (shapes * np.sign(shapes[0]) * np.sqrt(variances))[:, ::-1]
        paths: Array = np.log(START) + self.drift * TIMES[:, None] + self.volatility * root @ z
        return paths

    def payoff(self, z: Array) -> Array:
        """Return the discounted payoff of each path."""
        return self._pay(np.exp(self.log_prices(z)).mean(axis=0))

    def controlled(self, z: Array) -> Array:
        """Return the payoff, less that of the geometric option, plus the latter's exact price."""
        logs = self.log_prices(z)
        centre = np.log(START) + self.drift * TIMES.mean()
        known = self._lognormal_call(centre, self.volatility * np.sqrt(COVARIANCE.mean()))
        return self._pay(np.exp(logs).mean(axis=0)) - self._pay(np.exp(logs.mean(axis=0))) + known

    def price(self) -> float:
        """Return the price by quadrature, carrying the law of the log of a sum month by month."""
        mean, spread = self.drift / MONTHS, self.volatility / np.sqrt(MONTHS)
        spacing = spread / 2
        y = np.arange(mean - 9 * spread, np.log(MONTHS) + 8 * self.volatility, spacing)
        carried = np.logaddexp(0, y)
        chances = spacing * stats.norm.pdf(y, mean, spread)
        step = spacing * stats.norm.pdf(y[:, None] - carried, mean, spread)
        for _ in range(MONTHS - 2):
            chances = step @ chances
        last = self._lognormal_call(np.log(START / MONTHS) + carried + mean, spread)
        return float(chances @ last)

    def _pay(self, average: Array) -> Array:
        paid: Array = np.exp(-RATE) * np.maximum(average - self.strike, 0)
        return paid

    def _lognormal_call(self, mean: Any, spread: float) -> Array:
        margin = (mean - np.log(self.strike)) / spread
        above = np.exp(mean + spread**2 / 2) * special.ndtr(margin + spread)
        value: Array = np.exp(-RATE) * (above - self.strike * special.ndtr(margin))
        return value


def _draw(paths: Axes, bars: Axes, *, seed: int, n: int, volatility: float, strike: int) -> Readout:
    option, normals = Option(volatility, strike), stats.multivariate_normal(np.zeros(MONTHS))
    plans = {
        "plain": (option.payoff, Plain()),
        "control": (option.controlled, Plain()),
        "Sobol": (option.payoff, Sobol()),
        "both": (option.controlled, Sobol()),
    }
    estimates = [
        estimate_quietly(Expectation(f, normals, vectorized=True), n, how, seed)
        for f, how in plans.values()
    ]

    z = np.random.default_rng(seed).normal(size=(MONTHS, 40))
    prices = np.vstack([np.full(z.shape[1], START), np.exp(option.log_prices(z))])
    for path, pays in zip(prices.T, option.payoff(z) > 0, strict=True):
        paths.plot(path, color=plots.INTEGRAND if pays else plots.MUTED, linewidth=0.8)
    paths.axhline(strike, color=plots.EXACT, linestyle="--", linewidth=1, label="strike")
    paths.set(title="Blue paths pay out", xlabel="month", ylabel="share price")
    paths.set(xlim=(0, MONTHS), ylim=(0, 250), xticks=range(0, MONTHS + 1, 3))
    paths.legend(loc="lower left")

    plain = estimates[0]
    for place, estimate in enumerate(estimates):
        known = not (plain.warnings or estimate.warnings)
        gain = plain.variance / estimate.variance if known else 0.5
        bars.bar(place, gain, color=plots.ESTIMATE if estimate is estimates[-1] else plots.MUTED)
        label = gain_text(plain.variance, estimate) if known else "unknown"
        bars.text(place, 1.3 * max(gain, 0.5), label, ha="center", fontsize=8)
    plots.log_scale(bars, "y")
    bars.set(title=f"Gains at N = {n:,}", ylabel="gain", xlim=(-0.6, 3.6), ylim=(0.5, 1e8))
    bars.set_xticks(range(len(plans)), list(plans))

    extra = {"gain with both": label, "plain sampling gives": plain.headline()}
    return Readout.of(estimates[-1], option.price(), extra=extra)
