"""Settings for the whole suite. The options that turn on nbval are in pyproject.toml."""

import tempfile
from importlib.util import find_spec

from hypothesis import HealthCheck, settings
from nbval.kernel import RunningKernel

from tools.refresh_notebooks import use_reproducible_environment

# The students' copies have blanks where the answers go; their solutions are run instead.
collect_ignore = ["notebooks/exercises"]
if not find_spec("myst_nb"):  # These modules need the site extra, even to be searched for doctests.
    collect_ignore.append("mclab/publishing")

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=30,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


def execute_with_history(self, cell_input, allow_stdin=None):
    """Run a cell as Jupyter does. nbval turns history off, and IPython then ignores a final ';'."""
    return self.kc.execute(cell_input, allow_stdin=allow_stdin, stop_on_error=False)


RunningKernel.execute_cell_input = execute_with_history


def pytest_configure(config):
    scratch = tempfile.TemporaryDirectory()
    config.add_cleanup(scratch.cleanup)
    use_reproducible_environment(scratch.name)
