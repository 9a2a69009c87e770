import pytest

from tests.browser.lab import start_course


@pytest.fixture(scope="session")
def course(tmp_path_factory):
    with start_course(tmp_path_factory.mktemp("course")) as running:
        yield running
