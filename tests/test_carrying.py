"""An update puts the learner's work into the newer notebook, or says why it could not."""

import copy
from pathlib import Path

import nbformat
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mclab.course.carrying import NOTE_ID, carry
from mclab.course.editions import CELLS_KEY, cell_prints, text_of
from tests.small_course import cell_in, code, exercises, problem, prose, read, written

RELEASED = Path(__file__).parent / "fixtures" / "released_notebooks"
NAME = "exercises/a.ipynb"


def carried(old, new, name=NAME):
    result = carry(old, new, name, f"earlier/1/{name}", cell_prints(exercises())).notebook
    ids = [cell["id"] for cell in result["cells"]]
    assert len(set(ids)) == len(ids)
    nbformat.validate(copy.deepcopy(result))
    return result


def edited(**sources):
    content = exercises()
    for cell_id, text in sources.items():
        cell_in(content, cell_id.replace("_", "-"))["source"] = text
    return content


def texts(content, kind=None):
    return [text_of(cell) for cell in content["cells"] if kind in (None, cell["cell_type"])]


def note(content):
    return text_of(cell_in(content, NOTE_ID))


def test_a_copy_without_work_gives_the_new_notebook_as_it_is():
    new = edited(title="# New", area="def area(x, y): ...", given_1="import numpy")
    assert carried(exercises(), new) == new


def test_answers_follow_their_problems_and_the_note_links_to_the_old_copy():
    old = edited(area="def area(x): return x * x", written_1="It has corners.")
    cell_in(old, "area")["outputs"] = [{"output_type": "stream", "name": "stdout", "text": "old"}]
    new = edited(title="# New")
    new["cells"][2:8] = [*problem(1, "volume"), *problem(2, "area")]
    result = carried(old, new)
    assert cell_in(result, "area") == cell_in(new, "area") | {"source": "def area(x): return x * x"}
    assert cell_in(result, "written-1")["source"] == "It has corners."
    assert [c["id"] for c in result["cells"] if c["id"] != NOTE_ID] == [
        c["id"] for c in new["cells"]
    ]
    assert "2 of your cells were carried" in note(result)
    assert "(../earlier/1/exercises/a.ipynb)" in note(result)


def test_new_starting_code_is_shown_above_the_answer():
    result = carried(edited(area="def area(x): return 1"), edited(area="def area(x, y): ..."))
    place = texts(result).index("def area(x): return 1")
    assert "def area(x, y): ..." in texts(result)[place - 1]
    assert "starting code of `area` has changed" in note(result)


def test_the_answer_to_a_problem_that_has_gone_is_quoted_and_named():
    new = exercises()
    del new["cells"][2:5]
    result = carried(edited(area="def area(x): return '```'"), new)
    assert "````python\ndef area(x): return '```'\n````" in texts(result, "markdown")[-1]
    assert "“The area” is no longer asked" in note(result)


def test_a_written_answer_goes_to_its_own_question_and_to_no_other():
    old, new = edited(written_1="It has corners."), exercises()
    new["cells"][-2:] = written(3, "Two errors", "Which estimate would you trust?")
    assert cell_in(carried(old, new), "written-1")["source"] == "*Write here.*"
    assert "“Why a cube” is no longer asked" in note(carried(old, new))
    for title, words in [
        ("Why a cube", "Explain, please."),
        ("Corners", "Say why the cube holds more than the ball."),
    ]:
        both = new | {"cells": new["cells"] + written(4, title, words, "written-2")}
        assert cell_in(carried(old, both), "written-2")["source"] == "It has corners."


def test_an_edit_stays_in_place_unless_the_course_changed_that_cell_too():
    old = edited(given_1="import math, os")
    assert cell_in(carried(old, edited(title="# New")), "given-1")["source"] == "import math, os"
    result = carried(old, edited(given_1="import numpy"))
    assert texts(result, "code")[0] == "import numpy"
    assert "import math, os" in texts(result)[texts(result).index("import numpy") + 1]
    assert "import math, os" not in texts(result, "code")
    assert "under “Exercises A: Shapes” that the course has also changed" in note(result)


def test_own_cells_keep_their_neighbours_and_a_copy_is_unlocked():
    old, new = exercises(), exercises()
    twin = cell_in(old, "check-area") | {"id": "twin", "source": "print(area(3))"}
    old["cells"][5:5] = [twin, prose("remark", "![](attachment:a.png)") | {"attachments": {}}]
    old["cells"].insert(3, code("helper", "def square(x): return x * x"))
    new["cells"][2:8] = [*problem(1, "volume"), *problem(2, "area")]
    cell_in(new, "ask-area").update(id="asked-anew", source="## 2. Area")
    result = carried(old, new)
    ids = [cell["id"] for cell in result["cells"]]
    assert ids[6:12] == ["asked-anew", "helper", "area", "check-area", "twin", "remark"]
    assert cell_in(result, "twin")["metadata"] == {}
    assert "attachments" in cell_in(result, "remark")


def test_an_editor_that_drops_ids_and_metadata_costs_no_answer():
    old = edited(area="def area(x): return 1", written_1="It has corners.")
    for cell in old["cells"]:
        cell.pop("id")
        cell["metadata"] = {}
    result = carried(old, edited(title="# New"))
    assert cell_in(result, "area")["source"] == "def area(x): return 1"
    assert "It has corners." in texts(result)


def test_a_second_update_replaces_the_note_and_keeps_what_was_quoted():
    second, third = edited(given_1="import numpy"), edited(given_1="import numpy", title="# Third")
    second["metadata"][CELLS_KEY] = cell_prints(second)
    result = carried(carried(edited(given_1="import os"), second), third)
    assert sum("has been updated" in text for text in texts(result)) == 1
    assert sum("import os" in text for text in texts(result)) == 1


@pytest.mark.parametrize("release", ["438f986", "00b4650"])
def test_a_released_notebook_needs_no_record(release):
    # Frozen: each is the first set as that release handed it out.
    (path,) = (RELEASED / release).glob("*.ipynb")
    old, new = read(path), read(path)
    for cell in new["cells"]:
        if not cell["metadata"].get("nbgrader", {}).get("solution"):
            cell["source"] = f"{text_of(cell)}\n\nRewritten."
    assert carried(old, new, f"exercises/{path.name}") == new
    cell_in(old, "mean_highest_roll")["source"] = "mine"
    result = carried(old, new, f"exercises/{path.name}")
    assert set(texts(result)) - set(texts(new)) == {"mine", note(result)}
    assert cell_in(result, "mean_highest_roll")["source"] == "mine"


CHANGES = st.lists(st.tuples(st.sampled_from(["edit", "add", "drop", "move"]), st.integers(0, 99)))


def changed(changes, author):
    content = exercises()
    cells = content["cells"]
    for count, (change, place) in enumerate(changes):
        text = f"<{author} {count}>"
        if change == "add" or not cells:
            cells.insert(place % (len(cells) + 1), code(f"added-{count}", text))
        elif change == "edit":
            cells[place % len(cells)]["source"] = text
        elif change == "move":
            cells.append(cells.pop(place % len(cells)))
        else:
            del cells[place % len(cells)]
    return content


@given(CHANGES, CHANGES)
def test_whatever_both_have_changed_nothing_of_either_is_lost(learners, courses):
    old, new = changed(learners, "learner"), changed(courses, "course")
    everything = "\n".join(texts(carried(old, new)))
    for text in texts(old) + texts(new):
        assert everything.count(text) == 1 or not text.startswith("<")
