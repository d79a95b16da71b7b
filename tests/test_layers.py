"""Each layer imports only from those below it."""

import re
from pathlib import Path

import odesta

LAYERS = [
    {"__init__", "__main__"},
    {"cli"},
    {"model"},
    {"solving", "report"},
    {"diagnose", "result"},
    {"methods"},
    {"fewest", "mip"},
    {"joint"},
    {"sectors"},
    {"routes"},
    {"run"},
    {"rules", "solvers"},
    {"case"},
    {"formats", "design"},
    {"geometry"},
    {"arrays", "clock", "compiled", "errors"},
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
