"""The lessons' explorers: figures with sliders."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any


def __getattr__(name: str) -> Any:
    if not find_spec(f"mclab.explore._{name}"):
        raise AttributeError(name)
    return getattr(import_module(f"mclab.explore._{name}"), name)
