"""The plumbing that all explorers share: controls above, one picture below.

The picture is an ordinary PNG output that is replaced in place, not an ``Output`` widget. So it
survives saving, shows on a code host, and can be tested by nbval, to which the readout is given
as text. One figure is kept and only its artists are replaced, which makes a move quick.
"""

import base64
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import ipywidgets
import matplotlib as mpl
import numpy as np
from IPython.core.getipython import get_ipython
from IPython.display import DisplayHandle, display
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mclab.core.estimate import Estimate
from mclab.core.printing import round_like
from mclab.explore._canvas import Canvas
from mclab.explore._controls import Control
from mclab.plots.description import alt_text, cuts
from mclab.plots.style import EXACT, MISS, SETTINGS
from mclab.studies.table import significant

WIDTH, HEIGHT, READOUT_WIDTH = 9.2, 3.6, 2.05  # inches
#: A browser that is told the size keeps the room while it decodes a picture, so nothing jumps.
_SIZE = {
    "width": round(WIDTH * SETTINGS["figure.dpi"]),
    "height": round(HEIGHT * SETTINGS["figure.dpi"]),
}


@dataclass(frozen=True)
class Readout:
    """The numbers beside the picture, by label, and a warning to go under them."""

    rows: Mapping[str, str] = field(default_factory=dict)
    warning: str = ""

    @classmethod
    def of(
        cls,
        estimate: Estimate,
        exact: float | None,
        plain_variance: float | None = None,
        extra: Mapping[str, str] | None = None,
    ) -> "Readout":
        """Show an estimate, its error, the exact value and, given a variance to beat, the gain."""
        rows = {"estimate ± standard error": estimate.headline()}
        if exact is not None:
            usable = 1e-12 * abs(exact) < estimate.stderr < abs(exact) / 10
            rows["exact value"] = (
                round_like(exact, estimate.stderr / 10) if usable else f"{exact:.6g}"
            )
        if plain_variance is not None:
            rows["gain over plain sampling"] = gain_text(plain_variance, estimate)
        cause = (
            estimate.warnings[0].replace("?", ":").partition(":")[0] if estimate.warnings else ""
        )
        return cls({**rows, **(extra or {})}, cause and f"{cause}: do not trust this error bar.")

    def __str__(self) -> str:
        lines = [f"{label}: {value}" for label, value in self.rows.items()]
        return "\n".join(lines + [self.warning] * bool(self.warning))


def gain_text(plain_variance: float, estimate: Estimate) -> str:
    """Write the ratio of a plain variance to an estimate's, or say why it means nothing."""
    if estimate.warnings:
        return "unknown"
    if estimate.variance <= 1e-14 * plain_variance:
        return "no variance left"
    return f"{significant(plain_variance / estimate.variance)}×"


class _Controls(ipywidgets.Box):  # type: ignore[misc]
    def __repr__(self) -> str:
        return "(Run this cell in JupyterLab to get the sliders.)"


class Explorer:
    """A figure with controls. It appears when it is the last value of a notebook cell.

    Moving a control keeps the seed, so that the picture changes for one reason only. The button
    "Draw again" moves on to the next seed.

    Examples
    --------
    >>> import mclab as mc
    >>> explorer = mc.explore.darts().set(n=10_000)
    >>> print(explorer.readout["exact value"])
    3.1416
    """

    def __init__(
        self,
        draw: Callable[..., Readout],
        controls: Mapping[str, Control],
        panels: Sequence[float] = (1,),
    ) -> None:
        # draw(*axes, seed=seed, **settings) fills empty axes; panels gives their relative widths.
        self._draw, self._controls, self._seed = draw, dict(controls), 1
        self._widgets = {name: control.widget() for name, control in controls.items()}
        self._handles: list[Any] = []
        self._readout: Readout | None = None
        self._shown_to: str | None = None
        self._settings: dict[str, Any] = {
            name: control.read(control.value) for name, control in controls.items()
        }
        for name, widget in self._widgets.items():
            widget.observe(partial(self._on_move, name), "value")
        self._button = ipywidgets.Button(
            description="Draw again", tooltip="Use a new seed", layout={"width": "8em"}
        )
        self._button.on_click(self._on_click)
        self._notice = ipywidgets.HTML(
            f'<span style="color: {MISS}">'
            "If the picture does not follow, run this cell again.</span>",
            layout={"display": "none"},
        )
        rows = [
            controls[name].row(widget, partial(self._on_typed, name))
            for name, widget in self._widgets.items()
        ]
        self._box = _Controls([*rows, self._button, self._notice], layout={"flex_flow": "wrap"})
        with mpl.rc_context(SETTINGS):
            self._figure = Figure(figsize=(WIDTH, HEIGHT))
            self._canvas = Canvas(self._figure)
            self._axes = _lay_out(self._figure, panels)

    @property
    def readout(self) -> dict[str, str]:
        """The numbers shown beside the picture, by label."""
        return dict((self._readout or self._redraw()).rows)

    def set(self, **settings: Any) -> "Explorer":
        """Move controls from code, as in ``explorer.set(n=10_000)``, and return the explorer."""
        if unknown := settings.keys() - self._controls.keys():
            raise TypeError(
                f"There is no control {min(unknown)!r}. The controls are {list(self._controls)}."
            )
        values = {name: self._controls[name].read(value) for name, value in settings.items()}
        self._settings.update(values)
        for name, value in values.items():
            self._widgets[name].value = value
        self._on_change()
        return self

    def _on_move(self, name: str, change: Any) -> None:
        control, setting = self._controls[name], self._settings[name]
        value: Any = control.read(change.new)
        if value == setting:
            return
        if control.is_only_snapped(setting, change.new):
            # Put the number back. A slider that is reporting every move would snap it again.
            slider, follows = change.owner, change.owner.continuous_update
            slider.continuous_update = False
            slider.value = setting
            slider.continuous_update = follows
        else:
            self._settings[name] = value
            self._on_change()

    def _on_typed(self, name: str, number: float) -> None:
        self.set(**{name: number})

    def _on_click(self, _: object = None) -> None:
        self._seed += 1
        self._on_change()

    def _on_change(self) -> None:
        self._readout = None
        if self._handles:
            # A reopened notebook gets its controls back, but not their link to the picture.
            if _client() != self._shown_to:
                self._notice.layout.display = None
            bundle, metadata = self._bundle(), self._metadata()
            for handle in self._handles:
                handle.update(bundle, metadata=metadata, raw=True)

    def _ipython_display_(self) -> None:
        bundle = self._bundle()
        self._shown_to, self._notice.layout.display = _client(), "none"
        display(self._box)
        self._handles.append(DisplayHandle())
        with mpl.rc_context(SETTINGS):
            metadata = self._metadata(cuts=cuts(self._figure, self._figure.bbox))
        self._handles[-1].display(bundle, metadata=metadata, raw=True)

    def _metadata(self, **more: object) -> dict[str, object]:
        numbers = str(self._readout).replace("\n", "; ")
        return {"image/png": _SIZE, "mclab": {"alt": f"{alt_text(self._figure)} {numbers}", **more}}

    def _bundle(self) -> dict[str, str]:
        png = self._png()
        return {"image/png": base64.b64encode(png).decode(), "text/plain": str(self._readout)}

    def _png(self) -> bytes:
        if self._readout is None:
            self._redraw()
        with mpl.rc_context(SETTINGS):
            return self._canvas.png()

    def _redraw(self) -> Readout:
        with mpl.rc_context(SETTINGS), np.errstate(all="ignore"):
            for ax in self._axes:
                _empty(ax)
            self._readout = self._draw(*self._axes, seed=self._seed, **self._settings)
            _write(self._figure, self._readout)
        return self._readout


def _client() -> str | None:
    """Identify the open notebook that the kernel is now answering, if there is a kernel."""
    shell: Any = get_ipython()
    try:
        return str(shell.kernel.get_parent()["header"]["session"])
    except (AttributeError, KeyError):
        return None


def _lay_out(figure: Figure, panels: Sequence[float]) -> list[Axes]:
    """Place the axes once. An automatic layout is slow, and makes the picture jump."""
    gutter, bottom, top = 0.78, 0.52, 0.38
    room, left, axes = WIDTH - READOUT_WIDTH - 0.2 - gutter * len(panels), 0.0, []
    for share in panels:
        left, width = left + gutter, room * share / sum(panels)
        place = (left / WIDTH, bottom / HEIGHT, width / WIDTH, 1 - (bottom + top) / HEIGHT)
        axes.append(figure.add_axes(place))
        left += width
    return axes


def _empty(ax: Axes) -> None:
    """Remove what was drawn. ``ax.clear()`` would also rebuild the ticks, which is slow."""
    for artist in [*ax.lines, *ax.collections, *ax.patches, *ax.texts, *ax.images]:
        artist.remove()
    if legend := ax.get_legend():
        legend.remove()
    ax.containers.clear()
    ax.relim()
    ax.set_autoscale_on(True)
    ax.set_prop_cycle(None)
    ax.set_title("", y=1.0)


def _write(figure: Figure, readout: Readout) -> None:
    for text in list(figure.texts):
        text.remove()
    x, y = 1 - READOUT_WIDTH / WIDTH, 0.93
    step = min(0.145, (0.76 if readout.warning else 0.92) / max(len(readout.rows), 1))
    for label, value in readout.rows.items():
        figure.text(x, y, label, fontsize=8.5, color="#555555")
        figure.text(x, y - 0.055, value, fontsize=min(11, 230 / max(len(value), 1)), color=EXACT)
        y -= step
    if readout.warning:
        figure.text(
            x, y + 0.03, textwrap.fill(readout.warning, 28), fontsize=9, color=MISS, va="top"
        )
