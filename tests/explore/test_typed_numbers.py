"""A number typed beside a slider is taken as it is meant."""

import pytest

from mclab.explore._controls import Slider, n_slider
from mclab.explore._explorer import Explorer, Readout


def typed_into(control, text):
    explorer = Explorer(lambda ax, seed, x: Readout({"x": repr(x)}), {"x": control})
    _, box = explorer._box.children[0].children
    box.value = text
    return explorer.readout["x"], box.value


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("20,000", 20_000),
        ("20 000", 20_000),
        ("2e4", 20_000),
        ("5000", 5000),
        ("1001", 1001),
        ("1e99", 10**6),
        ("-3", 10),
        ("many", 1000),
        ("nan", 1000),
        ("", 1000),
    ],
)
def test_a_count(text, meant):
    assert typed_into(n_slider(), text) == (str(meant), f"{meant:,}")


@pytest.mark.parametrize(("text", "meant"), [("0,125", "0.125"), ("1,5", "1.5"), ("−.33", "-0.33")])
def test_a_fraction(text, meant):
    assert typed_into(Slider("x", -2, 2, 1, step=0.1), text) == (meant, meant)
