"""Imports point one way, as docs/architecture.md says."""

import ast
import inspect

import pytest
from gnuradio import onebitpsk
from gnuradio.onebitpsk.blocks.runtime.base import Block

from support import ROOT

PACKAGE = ROOT / "python/onebitpsk"
BELOW_MAC = {"framing", "precoders", "channels", "phy"}
ALLOWED = {
    "phy": set(),
    "channels": {"phy"},
    "precoders": {"phy"},
    "framing": {"phy"},
    "mac": BELOW_MAC,
    "blocks": {"mac", *BELOW_MAC, "gnuradio"},
    "study": BELOW_MAC,
    "sim": {"blocks", "mac", *BELOW_MAC, "gnuradio"},
    "cli": {"sim", "study", "mac", *BELOW_MAC},
}


def imported_layers(path):
    """The package's folders that a file imports from, and "gnuradio" if it needs GNU Radio."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            folder = path.parents[node.level - 1].relative_to(PACKAGE).parts
            names = [node.module] if node.module else [alias.name for alias in node.names]
            yield from ((*folder, *name.split("."))[0] for name in names)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            names = [node.module] if isinstance(node, ast.ImportFrom) else [node.names[0].name]
            if names[0].partition(".")[0] in ("gnuradio", "pmt"):
                yield "gnuradio"


@pytest.mark.parametrize("layer", ALLOWED)
def test_a_layer_imports_only_from_below(layer):
    files = list((PACKAGE / layer).rglob("*.py"))
    assert files
    for path in files:
        others = set(imported_layers(path)) - {layer, "_version", "_native"}
        assert others <= ALLOWED[layer], path


def test_a_block_has_one_base_class():
    kinds = [getattr(onebitpsk, name) for name in onebitpsk.__all__]
    blocks = [kind for kind in kinds if inspect.isclass(kind) and issubclass(kind, Block)]
    others = {kind.__name__: kind.__bases__ for kind in blocks if kind.__bases__ != (Block,)}
    assert others == {"rayleigh_fading": (onebitpsk.multipath_fading,)}
