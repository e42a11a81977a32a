"""The link blocks' definitions, against the blocks that they make."""

import inspect
import runpy
from types import SimpleNamespace

import pytest
from companion_editor import canvas, change, complaints, drop, generate
from gnuradio import thpofdma


def station(version, **values):
    graph = canvas()
    drop(graph, "thpofdma_link_settings", id="link", version=str(version))
    return drop(graph, "thpofdma_base_station", settings="link", **values)


def arguments(block):
    """What the generated code gives the base station, which must accept it."""

    def record(settings, **given):
        thpofdma.base_station(settings, **given)
        return given

    names = block.parent_flowgraph.namespace | {"thpofdma": SimpleNamespace(base_station=record)}
    return eval(block.templates.render("make"), names)


def test_the_defaults_are_those_of_the_python_block():
    given = arguments(station(1))
    _, *parameters = inspect.signature(thpofdma.base_station).parameters.values()
    for each in parameters:
        assert given[each.name] in (
            each.default,
            [each.default],
            {"mse": [0.25], "qam": [16]}.get(each.name, each.default),
        )


def test_version_3_gets_the_hidden_targets_only_with_a_code_rate():
    following, fixed = station(3, qam="64"), station(3, qam="64", mse="[]", code_rate="2/3")
    assert complaints(following) == complaints(fixed) == []
    assert (following.params["qam"].hide, arguments(following)["qam"]) == ("all", None)
    assert fixed.params["qam"].hide == "none"
    assert {"qam": [64], "mse": None, "code_rate": [2 / 3]}.items() <= arguments(fixed).items()


def test_a_variable_changes_the_targets_of_the_station(tmp_path):
    block = station(2, id="station", mse="mse")
    graph = block.parent_flowgraph
    change(graph.options_block, generate_options="no_gui")
    drop(graph, "variable", id="mse", value="0.25")
    flowgraph = runpy.run_path(generate(graph, tmp_path))["trial"]()
    for mse, refused in ((0.5, 0), (-1, 1)):
        flowgraph.set_mse(mse)
        assert flowgraph.station.statistics()["targets_refused"] == refused


def test_byte_streams_give_both_ends_their_ports():
    for streams in (0, 1):
        block = station(3, byte_streams=str(bool(streams)))
        terminal = drop(
            block.parent_flowgraph,
            "thpofdma_terminal",
            settings="link",
            byte_streams=str(bool(streams)),
        )
        inputs = [port.key for port in block.active_sinks if port.dtype == "byte"]
        assert inputs == [
            str(user) for user in range(streams * block.parent_flowgraph.namespace["link"].n_users)
        ]
        assert sum(port.dtype == "byte" for port in terminal.active_sources) == streams


def test_the_wide_preset_gives_the_wide_link():
    graph = canvas(preset="wide")
    block = drop(graph, "thpofdma_link_settings", id="link", version="3")
    names = graph.namespace | {"self": SimpleNamespace()}
    exec(block.templates.render("var_make"), names)
    assert (names["link"].fft_len, names["link"].cp_len, names["link"].version) == (256, 16, 3)


def test_the_station_passes_on_what_version_2_adds():
    block = station(2, scheme="'thp-loaded'", bits="24", csi_error="1e-3", packet_loss="0.01")
    assert complaints(block) == []
    wanted = {"scheme": "thp-loaded", "bits": [24], "csi_error": [1e-3], "packet_loss": 0.01}
    assert wanted.items() <= arguments(block).items()
    assert arguments(station(2, adapt="False"))["adapt"] is False


def test_the_station_offers_every_scheme_and_takes_an_own():
    assert set(station(2).params["scheme"].options) == {repr(each) for each in thpofdma.SCHEMES}
    block = station(2, scheme="'examples.own_scheme:no_fold'")
    assert complaints(block) == []
    assert "'examples.own_scheme:no_fold'" in block.templates.render("make")


@pytest.mark.parametrize(
    ("version", "values"),
    [
        (1, {"scheme": "'thp-loaded'"}),
        (1, {"packet_loss": "0.01"}),
        (2, {"packet_loss": "0.01", "adapt": "False"}),
        (2, {"packet_loss": "0.6"}),
        (2, {"bits": "96"}),
        (2, {"code_rate": "0.5"}),
        (2, {"resend": "False"}),
        (3, {"code_rate": "0.95"}),
    ],
)
def test_the_editor_flags_what_the_station_refuses(version, values):
    block = station(version, **values)
    assert complaints(block)
    with pytest.raises(thpofdma.InputError):
        arguments(block)
