"""What nbval cannot see: that every explorer works at the ends of its controls, and on its own."""

import itertools
import json
import re

import pytest

from mclab import explore
from mclab.course import saving
from mclab.course.description import notebooks_dir
from mclab.explore import _explorer

NAMES = [name for name in explore.__all__ if name != "Explorer"]
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("name", NAMES)
def test_every_control_works_at_its_ends(name):
    explorer = getattr(explore, name)()
    controls = dict(explorer._controls)
    n = controls.pop("n")
    assert n.log
    corners = [
        dict(zip(controls, ends, strict=True))
        for ends in itertools.product(*(control.ends for control in controls.values()))
    ]
    readouts = set()
    for settings in [{"n": n.high}, *({"n": n.low, **corner} for corner in corners), {"n": n.high}]:
        readout = explorer.set(**settings).readout
        assert not re.search(r"\bnan\b", str(readout)), settings
        readouts.add(str(readout))
    assert explorer._png().startswith(b"\x89PNG")
    assert len(readouts) > len(controls)


@pytest.mark.parametrize("name", NAMES)
def test_a_move_keeps_the_seed_and_the_button_changes_it(name):
    explorer = getattr(explore, name)()
    n, before, picture = explorer._controls["n"], explorer.readout, explorer._png()
    assert explorer.set(n=n.low if n.value > n.low else n.high).readout != before
    assert explorer.set(n=n.value).readout == before
    assert explorer._png() == picture  # nothing is left over from the other setting
    explorer._button.click()
    assert explorer._png() != picture


@pytest.mark.parametrize("name", ["convergence", "integral", "inverse_transform"])
def test_ticks_kept_from_the_last_picture_are_never_stale(name):
    moved = getattr(explore, name)()
    settings = {}
    for control, ends in ((key, value.ends) for key, value in moved._controls.items()):
        moved._png()
        settings[control] = ends[0] if control == "n" else ends[-1]
        fresh = getattr(explore, name)().set(**settings)
        assert moved.set(**settings)._png() == fresh._png(), settings


def test_each_explorer_updates_only_its_own_picture(monkeypatch):
    class Handle:
        def display(self, bundle, metadata, raw):
            self.text = bundle["text/plain"]

        update = display

    monkeypatch.setattr(_explorer, "DisplayHandle", Handle)
    monkeypatch.setattr(_explorer, "display", lambda controls: None)
    first, second = explore.darts(), explore.darts()
    first._ipython_display_()
    second._ipython_display_()
    first._widgets["n"].value = 100
    assert first._handles[0].text.endswith("of 100")
    assert second._handles[0].text.endswith("of 1,000")


def test_controls_that_have_lost_their_picture_say_so(monkeypatch):
    monkeypatch.setattr(_explorer, "display", lambda controls: None)
    explorer = explore.darts()
    explorer._ipython_display_()
    assert explorer.set(n=20)._notice.layout.display == "none"
    monkeypatch.setattr(_explorer, "_client", lambda: "a reloaded page")
    assert explorer.set(n=30)._notice.layout.display is None


def test_saving_forgets_an_explorers_sliders_and_keeps_other_widgets():
    ours, theirs = (
        {"text/plain": text, saving.WIDGET_VIEW: {}}
        for text in (repr(explore.darts()._box), "IntSlider(value=0)")
    )
    cells = [{"outputs": [{"data": ours}, {"text": "hello"}, {"data": theirs}]}, {"source": "#"}]
    saving.forget_sliders({"type": "notebook", "content": {"cells": cells}}, path="lesson.ipynb")
    saving.forget_sliders({"type": "file", "content": "text"}, path="notes.txt")
    assert (saving.WIDGET_VIEW in ours, saving.WIDGET_VIEW in theirs) == (False, True)


@pytest.mark.parametrize(("version", "follows"), [("8.1.0", True), ("7.7.1", False)])
def test_a_slider_follows_the_drag_only_where_moves_cannot_queue_up(monkeypatch, version, follows):
    monkeypatch.setattr("ipywidgets.__version__", version)
    assert explore.darts()._widgets["n"].continuous_update is follows


def test_a_setting_between_two_steps_is_kept_when_the_browser_snaps_the_handle():
    explorer = explore.darts().set(n=2000)
    explorer._widgets["n"].value = 10**3.3
    assert explorer.readout["darts in the circle"].endswith("of 2,000")
    assert explorer._widgets["n"].value == 2000
    explorer._widgets["n"].value = 10**3.4
    assert explorer.readout["darts in the circle"].endswith("of 2,512")


def test_bad_settings_are_refused():
    with pytest.raises(TypeError, match="no control 'size'"):
        explore.darts().set(size=3)
    with pytest.raises(ValueError, match="N runs from 10 to"):
        explore.darts().set(n=0)


def test_every_lesson_has_an_explorer_and_every_explorer_a_lesson():
    used = set()
    for path in notebooks_dir().glob("[0-9]*.ipynb"):
        cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
        code = "".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
        found = re.findall(r"mc\.explore\.(\w+)\(", code)
        assert found, path.name
        used.update(found)
    assert used == set(NAMES)
