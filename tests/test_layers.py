"""Each layer imports only from those below it."""

import ast
import re
from importlib import import_module
from pathlib import Path

import odesta

LAYERS = [
    {"__init__", "__main__"},
    {"cli"},
    {"study", "planning", "rescheduling"},
    {"model", "evaluation", "periods"},
    {"solving", "report"},
    {"watching"},
    {"diagnose", "result"},
    {"methods"},
    {"departures", "fewest", "mip"},
    {"refine"},
    {"traffic", "voronoi", "delays"},
    {"joint"},
    {"sectors"},
    {"routes"},
    {"run"},
    {"rules", "solvers"},
    {"case"},
    {"formats", "design"},
    {"geometry"},
    {"clock", "compiled", "errors"},
    {"arrays"},
]


def test_layers():
    depth = {name: number for number, layer in enumerate(LAYERS) for name in layer}
    root = Path(odesta.__file__).parent
    for path in root.rglob("*.py"):
        own = path.relative_to(root).parts[0].removesuffix(".py")
        for other in re.findall(r"from odesta\.(\w+)", path.read_text()):
            assert other == own or depth[other] > depth[own], f"{path} imports {other}"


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
