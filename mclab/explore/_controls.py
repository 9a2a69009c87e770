"""An explorer's controls: what each may be set to, and the widget that sets it."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import ipywidgets

from mclab.core.arguments import as_number

# Two controls and the button fill a row of a 1280-pixel window that has the file browser open.
_LOOK = {"style": {"description_width": "7.5em"}, "layout": {"width": "27em", "max_width": "98%"}}
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")


@dataclass(frozen=True)
class Slider:
    """A number between two ends. With ``log``, ``step`` is in powers of ten."""

    label: str
    low: float
    high: float
    value: float
    step: float
    log: bool = False
    whole: bool = False

    @property
    def ends(self) -> tuple[Any, ...]:
        """The extreme settings."""
        return (self.low, self.high)

    def read(self, value: Any) -> float:
        """Return a setting as the drawing function gets it, or refuse it."""
        number, slack = as_number(value, self.label), 1e-9 * (self.high - self.low)
        if not self.low - slack <= number <= self.high + slack:
            raise ValueError(
                f"{self.label} runs from {self.low:g} to {self.high:g}, not to {value}."
            )
        number = min(max(float(f"{number:.12g}"), self.low), self.high)
        return round(number) if self.whole else number

    def is_only_snapped(self, setting: float, reported: float) -> bool:
        """Tell whether the browser has just moved a setting to the nearest step of the track."""
        low, old, new = (math.log10(x) if self.log else x for x in (self.low, setting, reported))
        return math.isclose((new - low) / self.step, round((old - low) / self.step), abs_tol=1e-6)

    def widget(self) -> Any:
        """Make the slider, which reports while it is dragged.

        Moves do not queue up. A widget sends its next value only once the kernel has dealt with
        the one before, and then sends the newest, so the last picture is of the final position.
        That is not to be relied on in ipywidgets 7 (see its issue 3469), which Colab has, so
        there the slider reports when it is let go.
        """
        options = {
            "description": self.label,
            "value": self.value,
            "step": self.step,
            "continuous_update": not ipywidgets.__version__.startswith("7."),
            "readout": False,
            "style": _LOOK["style"],
            "layout": {"width": "auto", "flex": "1 1 auto", "min_width": "0"},
        }
        if self.log:
            low, high = math.log10(self.low), math.log10(self.high)
            return ipywidgets.FloatLogSlider(min=low, max=high, **options)
        return ipywidgets.FloatSlider(min=self.low, max=self.high, **options)

    def row(self, slider: Any, on_typed: Callable[[float], object]) -> Any:
        """Put a box for the number beside the slider.

        The slider's own box reads 20,000 as 20, and moves 5000 to the nearest step of the track.
        """
        box = ipywidgets.Text(
            continuous_update=False,
            placeholder=self.label,  # which names the box for a screen reader
            layout={"width": "6.5em", "flex": "none"},
        )

        def written() -> str:
            number = self.read(slider.value)
            return f"{number:,}" if self.whole else f"{number:.5g}"

        def show(_: object = None) -> None:
            box.value = written()

        def take(_: object) -> None:
            if box.value != written():
                if (number := _typed_number(box.value)) is not None:
                    on_typed(min(max(number, self.low), self.high))
                show()

        show()
        slider.observe(show, "value")
        box.observe(take, "value")
        return ipywidgets.HBox([slider, box], layout=_LOOK["layout"])


@dataclass(frozen=True)
class Choice:
    """One of a few named options. The first is the default."""

    label: str
    options: tuple[str, ...]

    @property
    def value(self) -> str:
        """The default."""
        return self.options[0]

    @property
    def ends(self) -> tuple[Any, ...]:
        """Every option counts as an extreme setting."""
        return self.options

    def read(self, value: Any) -> str:
        """Return a setting as the drawing function gets it, or refuse it."""
        if value not in self.options:
            raise ValueError(f"{self.label} must be one of {self.options}, not {value!r}.")
        return str(value)

    def is_only_snapped(self, setting: str, reported: str) -> bool:
        """Return False: a menu has no settings between its options."""
        return False

    def widget(self) -> Any:
        """Make the menu."""
        return ipywidgets.Dropdown(description=self.label, options=self.options, **_LOOK)

    def row(self, menu: Any, on_typed: Callable[[float], object]) -> Any:
        """Return the menu, which needs nothing beside it."""
        return menu


Control: TypeAlias = Slider | Choice


def n_slider(value: int = 1000, low: int = 10, high: int = 10**6, label: str = "N") -> Slider:
    """Return the logarithmic slider for N that every explorer has."""
    return Slider(label, low, high, value, step=0.1, log=True, whole=True)


def _typed_number(text: str) -> float | None:
    """Read a number as people write it, such as 20,000, 20 000, 2e4 or 0,5."""
    text = re.sub(r"[\s_']", "", text).replace("−", "-")
    try:
        number = float(text.replace(",", "" if _THOUSANDS.fullmatch(text) else "."))
    except ValueError:
        return None
    return None if math.isnan(number) else number
