from pathlib import Path

from mclab.course.checks import set_names
from mclab.course.description import notebooks_dir


def test_checks_notebooks_and_answer_tables_come_together():
    tables = Path(__file__).parent.glob("test_[0-9][0-9]_*.py")
    assert sorted(path.stem.removeprefix("test_") for path in tables) == set_names()
    for folder in ("exercises", "solutions"):
        notebooks = (notebooks_dir() / folder).glob("*.ipynb")
        assert sorted(path.stem for path in notebooks) == set_names()
