"""Infinite ranges: where f lives on them, and the changes of variable that reach it."""
