"""Imports point one way."""

import ast
import re

import pytest

from support.command import ROOT

PACKAGE = ROOT / "python" / "thpofdma"
LAYERS = [
    *("_abi", "errors", "arrays", "limits", "likeness", "units", "storage", "_kernels", "_code"),
    *("_blocks", "_link", "_radio", "_traffic"),
    *("planning", "channels", "blocks", "link", "qtgui", "flowgraphs", "study", "installation"),
    *("cli", "__init__", "__main__"),
]
SOURCES = sorted(path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py"))


def layers_imported_by(source):
    for node in ast.walk(ast.parse((PACKAGE / source).read_text())):
        if isinstance(node, ast.ImportFrom) and node.level == len(source.parts):
            names = [node.module] if node.module else [alias.name for alias in node.names]
            yield from (name.split(".")[0] for name in names)


@pytest.mark.parametrize("layer", sorted({path.parts[0] for path in SOURCES}))
def test_python_imports_only_earlier_layers(layer):
    allowed = LAYERS[: LAYERS.index(layer.removesuffix(".py")) + 1]
    for source in (path for path in SOURCES if path.parts[0] == layer):
        assert set(layers_imported_by(source)) <= set(allowed), source


def test_kernels_know_nothing_of_gnu_radio_or_python():
    sources = [path for path in (ROOT / "lib" / "kernels").rglob("*") if path.is_file()]
    assert sources
    for source in sources:
        assert not re.search('#include [<"](gnuradio|pmt|pybind|blocks)', source.read_text()), (
            source
        )
