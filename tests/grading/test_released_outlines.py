"""A released exercise keeps its outline, or changes its version. See docs/formats.md."""

import json
import re
from pathlib import Path

import pytest

from mclab.grading.masters import Masters

FIXTURE = Path(__file__).parents[1] / "fixtures" / "exercise_outlines.json"
RELEASED = json.loads(FIXTURE.read_text(encoding="utf-8"))


def outline(master):
    """List what a submitted notebook relies on: its cells, their points and their functions."""
    return [
        " ".join(
            [
                tags["grade_id"],
                *([f"({tags['points']:g} points)"] if "points" in tags else []),
                *re.findall(rf"^def ({tags['grade_id']}\(.*\)):", cell.source, re.MULTILINE),
            ]
        )
        for cell in master.blank.cells
        if (tags := cell.metadata.get("nbgrader"))
    ]


@pytest.mark.parametrize("key", RELEASED)
def test_a_released_version_keeps_its_outline(key):
    name, version = key.split(" v")
    assert outline(Masters().get(name, int(version))) == RELEASED[key]


def test_every_current_version_is_on_record():
    masters = Masters()
    for name in masters.names:
        key, master = f"{name} v{masters.get(name).exercises.version}", masters.get(name)
        assert key in RELEASED, f"Add to {FIXTURE.name}: {json.dumps({key: outline(master)})}"
