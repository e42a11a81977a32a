"""The core blocks' definitions, against the blocks that they make."""

import numpy as np
import pytest
import scipy.io
from companion_editor import ROOT, canvas, change, complaints, drop, open_example
from gnuradio import thpofdma
from gnuradio.thpofdma.blocks import companion

ODD = {"preset": "custom", "n_subcarriers": 12, "n_users": 5, "n_rx": 3, "n_tx": 7, "cp_len": 4}


def make(block):
    """Runs the code that Companion generates for one block."""
    return eval(block.templates.render("make"), dict(block.parent_flowgraph.namespace))


@pytest.mark.parametrize("dimensions", [{"preset": "S1"}, {}, {"preset": "wide"}, ODD])
@pytest.mark.parametrize(
    "name",
    [
        "allocation_scheduler",
        "error_meter",
        "mimo_channel",
        "mt_receiver",
        "ofdm_demodulator",
        "ofdm_modulator",
        "ofdma_mapper",
        "power_meter",
        "thp_precoder",
    ],
)
def test_ports_on_the_canvas_are_those_of_the_block(name, dimensions):
    drawn = drop(canvas(**dimensions), f"thpofdma_{name}")
    assert complaints(drawn) == []
    real = make(drawn).to_basic_block()
    for ports, signature in (
        (drawn.sinks, real.input_signature()),
        (drawn.sources, real.output_signature()),
    ):
        sizes = [port.item_size for port in ports if port.domain == "stream"]
        assert sizes == [signature.sizeof_stream_item(n) for n in range(signature.max_streams())]


@pytest.mark.parametrize("name", thpofdma.SCENARIOS)
def test_presets_draw_the_scenarios_channels(name):
    scenario = thpofdma.SCENARIOS[name]
    graph = canvas(preset=name, n_users=scenario.n_users)
    drop(graph, "thpofdma_channel", id="H", seed=7)
    np.testing.assert_array_equal(graph.namespace["H"], scenario.draw(7))
    taps = companion.taps(graph.namespace["thpofdma_dimensions_0"], graph.namespace["H"])
    heard = np.moveaxis(np.fft.fft(taps, scenario.n_subcarriers), -1, 0)
    np.testing.assert_allclose(heard, scenario.draw(7), atol=1e-10)


@pytest.mark.parametrize("scheme", thpofdma.SCHEMES)
def test_the_scheduler_offers_every_scheme(scheme):
    scheduler = drop(canvas(), "thpofdma_allocation_scheduler")
    by_label = {label: value for value, label in scheduler.params["scheme"].options.items()}
    assert make(change(scheduler, scheme=by_label[scheme])).plan().scheme == scheme


def test_the_scheduler_passes_on_each_target():
    targets = {
        "mse": [0.1, 0.2],
        "noise_power": 3.0,
        "qam": [4, 64],
        "streams": 1,
        "subcarriers": [5, 9],
    }
    graph = canvas(n_users=2)
    plan = make(drop(graph, "thpofdma_allocation_scheduler", **targets)).plan()
    H = companion.draw(graph.namespace["thpofdma_dimensions_0"])
    assert plan.streams.tolist() == [5, 9]
    assert plan.power == thpofdma.allocate(H, **targets).power


def test_the_scheduler_passes_on_bits_channel_error_and_a_users_own_scheme(monkeypatch, request):
    monkeypatch.syspath_prepend(request.config.rootpath)
    graph = canvas(n_users=2)
    H = companion.draw(graph.namespace["thpofdma_dimensions_0"])
    for scheme, targets in (
        ("thp-loaded", {"bits": [10, 64], "csi_error": [1e-3, 0]}),
        ("examples.own_scheme:no_fold", {"qam": 4}),
    ):
        scheduler = drop(graph, "thpofdma_allocation_scheduler", scheme=repr(scheme), **targets)
        assert complaints(scheduler) == []
        assert make(scheduler).plan().power == thpofdma.allocate(H, scheme, **targets).power


@pytest.mark.parametrize("blank", ["", "None"])
def test_a_scheduler_without_a_channel_waits(blank):
    scheduler = drop(canvas(), "thpofdma_allocation_scheduler", channel=blank, subcarriers="")
    assert complaints(scheduler) == []
    assert make(scheduler).plan() is None


def test_taps_need_no_frequency_response():
    graph = canvas(n_users=1)
    drop(graph, "import", imports="import numpy")
    channel = drop(
        graph, "thpofdma_mimo_channel", form="taps", channel="gone", taps="numpy.ones((1,2,4,99))"
    )
    assert complaints(channel) == []
    assert make(channel).output_signature().max_streams() == 2


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("allocation_scheduler", {"mse": 0}),
        ("allocation_scheduler", {"mse": "float('nan')"}),
        ("allocation_scheduler", {"mse": [0.1, 0.2]}),
        ("allocation_scheduler", {"noise_power": 0}),
        ("allocation_scheduler", {"qam": 32}),
        ("allocation_scheduler", {"scheme": "thp"}),
        ("allocation_scheduler", {"streams": 3}),
        ("allocation_scheduler", {"subcarriers": 33}),
        ("mimo_channel", {"channel": "thpofdma.SCENARIOS['S1'].draw(0)"}),
        ("mimo_channel", {"channel": "thpofdma.SCENARIOS['S2'].draw(0) ** 2"}),
        ("mimo_channel", {"noise_power": -1}),
        ("ofdm_modulator", {"fft_len": 31}),
        ("ofdm_modulator", {"carriers": "list(range(1, 33))"}),
        ("ofdm_demodulator", {"carriers": "[-1, *range(1, 32)]"}),
    ],
)
def test_the_editor_flags_what_the_block_refuses(name, values):
    block = drop(canvas(), f"thpofdma_{name}", **values)
    assert any(text.startswith("Assertion") for text in complaints(block))
    with pytest.raises(thpofdma.InputError):
        make(block)


def test_a_file_that_is_missing_or_does_not_fit_is_named(tmp_path):
    path = tmp_path / "H.npy"
    channel = drop(canvas(), "thpofdma_channel", source="file", path=path)
    assert f"{path}: " in "".join(complaints(channel))
    np.save(path, thpofdma.SCENARIOS["S1"].draw(0))
    assert f"{path} has shape (64, 16, 1, 2)" in "".join(complaints(change(channel)))


def test_the_editor_and_its_program_read_a_file_with_the_same_options(tmp_path):
    path, rng = tmp_path / "paths.mat", np.random.default_rng(0)
    gains = rng.normal(size=(2, 20, 2, 4, 3)) + 1j
    scipy.io.savemat(path, {"gains": gains, "lags": rng.uniform(0, 1e-6, (20, 3))})
    options = {"axes": "drop,user,rx,tx,path", "index": "drop=1", "users": "2-17", "fft_len": 32}
    options |= {"skip_subcarriers": "0,16", "delays": "lags"}
    block = drop(
        canvas(), "thpofdma_channel", source="file", path=path, path_spacing=3e4, **options
    )
    assert complaints(block) == []
    expected = thpofdma.load_channel(path, spacing=3e4, **options)
    namespace = dict(block.parent_flowgraph.namespace)
    np.testing.assert_array_equal(namespace[block.name], expected)
    exec(block.templates.render("var_make").partition(" = ")[2], namespace)
    np.testing.assert_array_equal(namespace[block.name], expected)

    np.save(path := tmp_path / "centred.npy", np.fft.fftshift(expected, 0))
    block = drop(canvas(), "thpofdma_channel", source="file", path=path, dc="middle")
    namespace = dict(block.parent_flowgraph.namespace)
    np.testing.assert_array_equal(namespace[block.name], expected)
    exec(block.templates.render("var_make").partition(" = ")[2], namespace)
    np.testing.assert_array_equal(namespace[block.name], expected)


def test_a_name_typed_in_the_editor_is_found_from_the_flowgraphs_folder(tmp_path, monkeypatch):
    def run():
        namespace = dict(block.parent_flowgraph.namespace)
        exec(program, namespace)
        return namespace[block.name]

    rng, editor = np.random.default_rng(0), tmp_path / "l'éditeur"
    editor.mkdir()
    monkeypatch.chdir(editor)
    gains = rng.normal(size=(16, 2, 4, 3)) + 1j
    np.save("mine.npy", gains)
    np.save("tau.npy", rng.uniform(0, 1e-6, (16, 3)))
    options = {"axes": "user,rx,tx,path", "fft_len": 32, "delays": "tau.npy"}
    expected = thpofdma.load_channel("mine.npy", spacing=3e4, **options)
    block = drop(
        canvas(), "thpofdma_channel", source="file", path="mine.npy", path_spacing=3e4, **options
    )
    assert complaints(block) == []
    program = block.templates.render("var_make").partition(" = ")[2]

    monkeypatch.chdir(tmp_path)
    np.testing.assert_array_equal(run(), expected)
    np.save("mine.npy", 2 * gains)  # a program that was copied with its data keeps to them
    with pytest.warns(UserWarning, match="though Companion checked"):
        np.testing.assert_array_equal(run(), 2 * expected)


def test_the_editor_reads_a_file_once_until_it_changes(tmp_path, monkeypatch):
    reads = []
    monkeypatch.setattr(
        companion, "load_channel", lambda path, *_: reads.append(path) or np.load(path)
    )
    path, H = tmp_path / "H.npy", thpofdma.SCENARIOS["S2"].draw(0)
    np.save(path, H)
    block = change(drop(canvas(), "thpofdma_channel", source="file", path=path), comment="edited")
    assert len(reads) == 1
    np.save(path, H.astype(np.complex64))
    assert change(block).parent_flowgraph.namespace[block.name].dtype == np.complex64


def test_a_slip_in_the_symbols_lengths_costs_no_wires():
    graph = open_example(ROOT / "examples/ber_check.grc")
    wires = len(graph.connections)
    dimensions = change(graph.get_block("thpofdma_dimensions_0"), preset="custom", cp_len=33)
    assert complaints(dimensions)
    assert complaints(change(dimensions, cp_len=8, n_subcarriers=0))
    assert len(graph.connections) == wires
