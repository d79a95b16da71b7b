"""The package as a whole: its public names, and what holds for every module."""

import ast
from importlib import import_module
from pathlib import Path

import odesta


def test_every_public_name_is_there():
    assert all(getattr(odesta, name).__doc__ for name in odesta.__all__)


def test_only_kernels_call_inner_kernels():
    """They have no entry from Python."""
    for path in Path(odesta.__file__).parent.rglob("*.py"):
        module = import_module(
            ".".join(path.relative_to(Path(odesta.__file__).parents[1]).with_suffix("").parts)
        )
        inner = {
            name
            for name, value in vars(module).items()
            if getattr(value, "targetoptions", {}).get("no_cpython_wrapper")
        }
        for node in ast.parse(path.read_text()).body:
            if not {ast.unparse(each) for each in getattr(node, "decorator_list", ())} & {"kernel", "inner"}:
                assert not inner & {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}, path
