import pytest

from mclab.course.grading.masters import Masters
from tests.grading.classroom import write_source


@pytest.fixture(scope="session")
def source(tmp_path_factory):
    return write_source(tmp_path_factory.mktemp("instructor") / "mine")


@pytest.fixture(scope="session")
def masters(source):
    return Masters(source)


@pytest.fixture(scope="session")
def blank(masters):
    return masters.get("sums").blank
