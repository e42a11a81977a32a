"""Companion's own core, without its window."""

import ast
import builtins
import functools
import os
import symtable
from pathlib import Path

from gnuradio import gr
from gnuradio.grc.core.platform import Platform

ROOT = Path(__file__).resolve().parents[2]
DEFINITIONS = sorted((ROOT / "grc").rglob("*.block.yml"))
BLOCK_IDS = [path.name.removesuffix(".block.yml") for path in DEFINITIONS]
EXAMPLES = sorted((ROOT / "examples").rglob("*.grc"))
DIMENSIONS = "thpofdma_dimensions"


@functools.cache
def platform():
    result = Platform(
        name="tests",
        prefs=gr.prefs(),
        version=gr.version(),
        version_parts=(gr.major_version(), gr.api_version(), gr.minor_version()),
    )
    result.build_library(block_paths(result))
    return result


def block_paths(of):
    """The checkout's definitions come last, so that they win over any that are installed."""
    ours = str(ROOT / "grc")
    return [*(path for path in of.config.block_paths if path != ours), ours]


def environment(home):
    """For a program that must leave the user's settings alone and open no window."""
    return os.environ | {
        "HOME": str(home),
        "XDG_CONFIG_HOME": str(home),
        "XDG_RUNTIME_DIR": str(home),
        "QT_QPA_PLATFORM": "offscreen",
    }


def canvas(**dimensions):
    """A new flowgraph that holds a dimensions block."""
    graph = platform().make_flow_graph()
    change(graph.options_block, id="trial", generate_options="qt_gui")
    drop(graph, DIMENSIONS, **dimensions)
    return graph


def drop(graph, block_id, **values):
    """Adds a block under the ID that the editor would give it."""
    number = sum(block.key == block_id for block in graph.blocks)
    return change(graph.new_block(block_id), **{"id": f"{block_id}_{number}"} | values)


def change(block, **values):
    for name, value in values.items():
        block.params[name].set_value(value)
    block.parent_flowgraph.rewrite()
    block.parent_flowgraph.validate()
    return block


def open_example(path):
    graph = platform().make_flow_graph()
    lost_wires = graph.import_data(platform().parse_flow_graph(str(path)))
    assert not lost_wires
    graph.validate()
    return graph


def complaints(block):
    """What would turn a block red once it is wired."""
    return [text for _, text in block.iter_error_messages() if text != "Port is not connected."]


def generate(graph, folder):
    generator = platform().Generator(graph, str(folder))
    generator.write()
    return Path(generator.file_path)


def unresolved_names(program):
    """Runs only a program's imports, and lists the names and module members that it then lacks."""
    source = program.read_text()
    tree = ast.parse(source)
    imports = [node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)]
    imported = {}
    exec(compile(ast.Module(imports, []), program, "exec"), imported)

    module = symtable.symtable(source, program.name, "exec")
    known = {each.get_name() for each in module.get_symbols() if each.is_local()}
    missing = _globals_read(module) - known - imported.keys() - set(dir(builtins))
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            root, *members = ast.unparse(node).split(".")
            if getattr(imported.get(root), "__name__", "").startswith("gnuradio.thpofdma"):
                path = [member for member in members if member.isidentifier()]
                if path == members and not _has(imported[root], path):
                    missing.add(ast.unparse(node))
    return missing


def _globals_read(scope):
    names = {each.get_name() for each in scope.get_symbols() if each.is_global()}
    return names.union(*map(_globals_read, scope.get_children())) - {"__name__"}


def _has(owner, path):
    return not path or (hasattr(owner, path[0]) and _has(getattr(owner, path[0]), path[1:]))
