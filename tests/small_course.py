"""A course of three lessons and one set, small enough to read in a test."""

import json


def prose(cell_id, text, **metadata):
    return {"id": cell_id, "cell_type": "markdown", "metadata": metadata, "source": text}


def code(cell_id, text, **metadata):
    return prose(cell_id, text, **metadata) | {
        "cell_type": "code",
        "outputs": [],
        "execution_count": None,
    }


def problem(number, name, points=2):
    locked = {"editable": False, "deletable": False}
    check = {"grade_id": f"check-{name}", "grade": True, "points": points}
    return [
        prose(f"ask-{name}", f"## {number}. The {name} ({points} points)\n\nFind the {name}."),
        code(name, f"def {name}(x): ...", nbgrader={"grade_id": name, "solution": True}),
        code(f"check-{name}", f'check("{name}")', nbgrader=check, **locked),
    ]


def written(number, title, words, cell_id="written-1"):
    role = {"grade_id": cell_id, "grade": True, "solution": True, "points": 3}
    return [
        prose(f"ask-{cell_id}", f"## {number}. {title} (written, 3 points)\n\n{words}"),
        prose(cell_id, "*Write here.*", nbgrader=role),
    ]


def notebook(*cells):
    return {"cells": list(cells), "metadata": {}, "nbformat": 4, "nbformat_minor": 5}


def exercises():
    return notebook(
        prose("title", "# Exercises A: Shapes\n\nAllow about an hour."),
        code("given-1", "import math"),
        *problem(1, "area"),
        *problem(2, "volume", points=4),
        *written(3, "Why a cube", "Say why the cube holds more than the ball does."),
    )


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(content), encoding="utf-8")


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def cell_in(content, cell_id):
    (cell,) = (cell for cell in content["cells"] if cell["id"] == cell_id)
    return cell


def edit(path, cell_id, text):
    content = read(path)
    cell_in(content, cell_id)["source"] = text
    write(path, content)


def source(path, cell_id):
    return "".join(cell_in(read(path), cell_id)["source"])


def make_course(folder, title="Shapes"):
    for name, minutes in [("map", 10), ("a", 50), ("b", 30)]:
        opening = f"# Lesson {name}\n\n- **It takes** about {minutes} minutes."
        write(folder / f"{name}.ipynb", notebook(prose("title", opening), code("end", "n = 1")))
    write(folder / "exercises" / "a.ipynb", exercises())
    (folder / "course.toml").write_text(
        f'laid_out = true\ntitle = "{title}"\nlessons = ["map", "a", "b"]\npractice = ["a"]\n'
    )
    return folder
