"""Taking the working solutions out of a file of checks.

A problem's ``slips`` model is the right method with its likely mistakes marked. Without it a check
gives the same verdict, and explains a failure in more general words.
"""

from __future__ import annotations

import ast


def without_models(source: bytes) -> bytes:
    """Return Python `source` without its ``slips=`` arguments, and what only they used."""
    tree = ast.parse(source)
    used_before = _names_used(tree)
    for call in ast.walk(tree):
        if isinstance(call, ast.Call):
            call.keywords = [keyword for keyword in call.keywords if keyword.arg != "slips"]
    while _drop_definitions(tree, used_before - _names_used(tree)):
        pass
    return f"{ast.unparse(tree)}\n".encode()


def _names_used(tree: ast.AST) -> set[str]:
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Load)}


def _drop_definitions(tree: ast.AST, names: set[str]) -> bool:
    """Remove the plain functions, lambdas and partials called `names`. Return whether any was."""

    def is_dropped(node: ast.stmt) -> bool:
        match node:
            case ast.FunctionDef(name=name, decorator_list=[]):
                return name in names
            case ast.Assign(
                targets=[ast.Name(id=name)],
                value=ast.Lambda() | ast.Call(func=ast.Name(id="partial")),
            ):
                return name in names
        return False

    dropped = False
    for scope in ast.walk(tree):
        if isinstance(scope, ast.Module | ast.FunctionDef) and any(map(is_dropped, scope.body)):
            scope.body = [node for node in scope.body if not is_dropped(node)] or [ast.Pass()]
            dropped = True
    return dropped
