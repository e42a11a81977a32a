"""What holds for every definition in grc/."""

from pathlib import Path

import pytest
import yaml
from companion_editor import (
    BLOCK_IDS,
    DEFINITIONS,
    DIMENSIONS,
    canvas,
    complaints,
    drop,
    generate,
    platform,
    unresolved_names,
)
from gnuradio.grc.core import schema_checker

BAD_VALUES = ("-1", "0", "3", "10**9", "'?'", "[]", "[-1]", "[0, 0, 0]", "None")
# Wrong only beside the default dimensions, which have 32 subcarriers.
BAD_VALUES += ("[0] * 32", "[99] * 32", "thpofdma.SCENARIOS['S2'].draw(0) ** 2")
STORED_NAMES = yaml.safe_load(Path(__file__).with_name("stored_names.yml").read_text())

every_block = pytest.mark.parametrize("block_id", BLOCK_IDS)


@pytest.mark.parametrize("path", DEFINITIONS, ids=BLOCK_IDS)
def test_definition_is_complete(path):
    definition = yaml.safe_load(path.read_text())
    checker = schema_checker.Validator(schema_checker.BLOCK_SCHEME)
    assert checker.run(definition)
    assert not checker.messages
    assert path.name == f"{definition['id']}.block.yml"
    assert definition["id"].startswith("thpofdma_")
    assert definition["category"].split("/")[0] == "[THP-OFDMA]"
    assert definition["label"]
    assert len(definition["documentation"]) > 60
    parameters = definition.get("parameters", [])
    assert all("dtype" in each and "label" in each for each in parameters)
    if any(each["dtype"] in ("int", "real", "float", "raw") for each in parameters):
        assert definition["asserts"]


@every_block
def test_block_is_valid_as_dropped_beside_the_dimensions(block_id, tmp_path):
    graph = canvas()
    assert complaints(drop(graph, block_id)) == []
    assert unresolved_names(generate(graph, tmp_path)) == set()


@every_block
def test_every_assert_can_fail(block_id):
    block = drop(canvas(), block_id)
    silent = {f'Assertion "{each}" failed.' for each in block.asserts}
    for _ in _spoil(block):
        block.rewrite()
        block.validate()
        silent -= set(complaints(block))
        if not silent:
            break
    assert not silent


def _spoil(block):
    """Gives one parameter at a time a bad value, under each choice of each list."""
    own = [each for each in block.params.values() if each.category != "Advanced"]
    lists = [each for each in own if each.is_enum()]
    entries = [each for each in own if not each.is_enum() and each.key not in ("id", "gui_hint")]
    choices = [(each, option) for each in lists for option in each.options]
    for chosen, option in choices or [(block.params["comment"], "")]:
        chosen.set_value(option)
        for entry in entries:
            for value in BAD_VALUES:
                entry.set_value(value)
                yield
            entry.set_value(entry.default)
        chosen.set_value(chosen.default)


@pytest.mark.parametrize("block_id", STORED_NAMES)
def test_names_that_saved_flowgraphs_use_still_exist(block_id):
    stored = STORED_NAMES[block_id]
    block = drop(canvas(n_users=1), block_id)
    assert set(stored.get("parameters", [])) <= block.params.keys()
    assert set(stored.get("messages", [])) <= {port.key for port in block.ports()}
    for name, options in stored.get("options", {}).items():
        assert set(options) <= block.params[name].options.keys()


def test_the_library_loaded_the_checkout():
    assert DIMENSIONS in BLOCK_IDS
    assert [Path(platform().blocks[each].loaded_from) for each in BLOCK_IDS] == DEFINITIONS
