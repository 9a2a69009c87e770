"""Time a slider move in a real browser, beside ``ipywidgets.interact``. It prints a Markdown table.

Run ``python -m benchmarks.sliders`` on an idle machine, with the test and browser extras and a
``chromium`` on PATH. The clock runs in the page, from letting go of the slider to the first frame
after the new picture is decoded. Both sides have the same controls, drawing code and fixed layout,
and take turns at the same moves. ``interact`` draws on a new pyplot figure each time.
"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

import argparse
import statistics
import tempfile
from pathlib import Path

from tests.browser.lab import start_course

#: The explorer, and the label of the slider that is moved.
CASES = [
    ("darts", "N"),
    ("convergence", "N"),
    ("accept_reject", "M"),
    ("control_variates", "coefficient c"),
    ("importance", "mean"),
    ("variance_map", "scale"),
    ("point_sets", "N"),
]
SET_UP = """
import ipywidgets
import matplotlib.pyplot as plt

import mclab as mc
from mclab.explore import _explorer

mc.plots.use_style()


def with_interact(explorer):
    controls = explorer._controls
    panels = [ax.get_position(original=True).width for ax in explorer._axes]

    def draw(**settings):
        figure = plt.figure(figsize=(_explorer.WIDTH, _explorer.HEIGHT))
        axes = _explorer._lay_out(figure, panels)
        settings = {name: controls[name].read(value) for name, value in settings.items()}
        _explorer._write(figure, explorer._draw(*axes, seed=1, **settings))
        plt.show()

    ipywidgets.interact(draw, **{name: control.widget() for name, control in controls.items()})
"""
START_CLOCK = """cell => {
    const old = cell.querySelector('img').src;
    let start;
    window.elapsed = null;
    addEventListener('mouseup', event => start = event.timeStamp, {capture: true, once: true});
    new MutationObserver(async (_, observer) => {
        const picture = cell.querySelector('img');
        if (!picture || picture.src == old) return;
        observer.disconnect();
        await picture.decode();
        requestAnimationFrame(() => window.elapsed = performance.now() - start);
    }).observe(cell, {childList: true, subtree: true, attributes: true});
}"""


def time_move(notebook, source, label, fraction):
    """Return the milliseconds from letting go of a slider to seeing the picture."""
    cell = notebook.cell(source)
    cell.locator("img").wait_for()
    cell.evaluate(START_CLOCK)
    notebook.slide(cell, label, fraction)
    elapsed = notebook.page.wait_for_function("window.elapsed", polling=100).json_value()
    notebook.wait_until_idle()
    return elapsed


def row(name, slider, ours, theirs):
    median, rival = statistics.median(ours), statistics.median(theirs)
    return (
        f"| {name} | {slider} | {median:.0f} | {max(ours):.0f} | {rival:.0f} "
        f"| {median / rival:.2f} |"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--moves", type=int, default=7, help="moves for each slider (default: 7)")
    moves = parser.parse_args().moves
    if not 1 <= moves <= 15:
        parser.error("--moves runs from 1 to 15, so that every move changes the setting")
    # Along the whole track, so N reaches its largest. The first move is a warm-up, and not counted.
    fractions = [0, *((move + 1) / moves for move in range(moves))]
    pairs = [
        (f"mc.explore.{name}()  # ours", f"with_interact(mc.explore.{name}())") for name, _ in CASES
    ]

    print("| Explorer | Slider | Median, ms | Slowest, ms | `interact` median, ms | Ratio |")
    print("|:--|:--|--:|--:|--:|--:|")
    all_ours, all_theirs = [], []
    with tempfile.TemporaryDirectory() as scratch, start_course(Path(scratch)) as course:
        course.write("sliders.ipynb", SET_UP, *(source for pair in pairs for source in pair))
        with course.open("sliders.ipynb") as notebook:
            notebook.run_all()
            for (name, label), pair in zip(CASES, pairs, strict=True):
                times = [
                    [time_move(notebook, source, label, fraction) for source in pair]
                    for fraction in fractions
                ]
                ours, theirs = zip(*times[1:], strict=True)
                print(row(f"`{name}`", label, ours, theirs), flush=True)
                all_ours += ours
                all_theirs += theirs
    print(row("All", f"{len(all_ours)} moves", all_ours, all_theirs))


if __name__ == "__main__":
    main()
