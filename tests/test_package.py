"""The package as a whole: its public names and their docstrings, and what holds for every module."""

import ast
import doctest
import inspect
import re
import subprocess
import sys
from importlib import import_module
from inspect import getattr_static
from pathlib import Path

import pytest

import odesta
from odesta.case.bundled import bundled_cases

PACKAGE = Path(odesta.__file__).parent
FUNCTIONS = [getattr(odesta, name) for name in odesta.__all__ if inspect.isfunction(getattr(odesta, name))]
METHODS = [each for name, each in inspect.getmembers(odesta.Model, inspect.isfunction) if name[0] != "_"]


def test_every_public_name_is_there():
    assert all(getattr(odesta, name).__doc__ for name in odesta.__all__)


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_the_example_of_a_public_function_runs(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (example,) = doctest.DocTestFinder().find(function, globs={"odesta": odesta})
    outcome = doctest.DocTestRunner(verbose=False).run(example)
    assert outcome.attempted > 0
    assert outcome.failed == 0


@pytest.mark.parametrize("function", [*FUNCTIONS, *METHODS], ids=lambda function: function.__qualname__)
def test_a_public_docstring_names_every_argument(function):
    section = inspect.getdoc(function).partition("\nArgs:\n")[2].partition("\n\n")[0]
    named = ", ".join(re.findall(r"^    (\w+(?:, \w+)*): ", section, re.M)).split(", ")
    assert set(named) == set(inspect.signature(function).parameters) - {"self"}


def test_evaluate_loads_no_engine():
    code = (
        "import sys, odesta\n"
        "assert odesta.evaluate(odesta.load_case('stockholm-19r'), sys.argv[1]).metrics\n"
        "print(*sys.modules)"
    )
    design = bundled_cases()["stockholm-19r"].with_name("stockholm-19r-published.geojson")
    modules = subprocess.check_output([sys.executable, "-c", code, design], text=True).split()
    packages = {name.split(".")[1] for name in modules if name.startswith("odesta.")}
    assert "rules" in packages
    assert packages & {"routes", "sectors", "joint", "mip", "timing", "search"} == set()


def test_only_kernels_call_inner_kernels():
    """Inner kernels are compiled without an entry from Python, so Python code must not call them."""
    for path in PACKAGE.rglob("*.py"):
        module = import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))
        inner = {
            name
            for name, value in vars(module).items()
            if getattr_static(value, "targetoptions", {}).get("no_cpython_wrapper")
        }
        for node in ast.parse(path.read_text()).body:
            if not {ast.unparse(each) for each in getattr(node, "decorator_list", ())} & {"kernel", "inner"}:
                assert not inner & {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}, path
