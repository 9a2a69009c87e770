"""The course's notebooks, and a learner's own copy of them."""

from pathlib import Path


def notebooks_dir() -> Path:
    """Return the folder that holds the course's master notebooks.

    A wheel carries them inside the package; a checkout keeps them beside it.
    """
    package = Path(__file__).resolve().parents[1]
    for folder in (package / "notebooks", package.parent / "notebooks"):
        if folder.is_dir():
            return folder
    raise FileNotFoundError(
        f"The course's notebooks are missing from {package}. Install the course again."
    )
