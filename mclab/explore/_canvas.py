"""Turn an explorer's figure into a PNG, without drawing again the ticks that have not changed."""

import io
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image


class Canvas:
    """Keeps the pixels of the ticks and axis labels, which take half the time of a drawing."""

    def __init__(self, figure: Figure) -> None:
        self._figure, self._agg = figure, FigureCanvasAgg(figure)
        self._backdrop: Any = None
        self._backdrop_shows: list[object] = []

    def png(self) -> bytes:
        """Draw the figure as it now stands."""
        renderer, panels = self._agg.get_renderer(), self._figure.axes
        for ax in panels:
            ax.apply_aspect()
        rulers = [axis for ax in panels for axis in (ax.xaxis, ax.yaxis)]
        backdrop = [self._figure.patch, *(ax.patch for ax in panels), *rulers]
        wanted = [_appearance(axis) for axis in rulers]
        if wanted == self._backdrop_shows:
            self._agg.restore_region(self._backdrop)
        else:
            renderer.clear()
            for artist in backdrop:
                artist.draw(renderer)
            self._backdrop = self._agg.copy_from_bbox(self._figure.bbox)
            self._backdrop_shows = wanted

        try:
            for artist in backdrop:
                artist.set_visible(False)
            self._figure.draw(renderer)
        finally:
            for artist in backdrop:
                artist.set_visible(True)

        file = io.BytesIO()
        pixels = np.asarray(self._agg.buffer_rgba())
        Image.fromarray(pixels).convert("RGB").save(file, "png", compress_level=1)
        return file.getvalue()


def _appearance(axis: Axis) -> object:
    """Return all that an explorer may change about an axis."""
    ticks, formatter = list(axis.get_majorticklocs()), axis.get_major_formatter()
    return (
        axis.axes.bbox.bounds,
        tuple(axis.get_view_interval()),
        axis.get_scale(),
        axis.get_label_text(),
        ticks,
        formatter.format_ticks(ticks),
        formatter.get_offset(),
        list(axis.get_minorticklocs()),
    )
