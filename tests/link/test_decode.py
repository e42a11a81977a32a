"""The stored recording, written again in each form that SigMF allows."""

import dataclasses
import json
import re
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.thpofdma import LinkSettings
from gnuradio.thpofdma.cli.main import main
from gnuradio.thpofdma.link import sigmf

from support import flow
from support.command import ROOT, command_json

STORED = Path(__file__).with_name("data") / "recording-v1"
FIELDS = json.loads(STORED.with_suffix(".sigmf-meta").read_text())["global"]
SETTINGS = json.dumps(FIELDS["thpofdma:settings"])
SAMPLES = np.fromfile(STORED.with_suffix(".sigmf-data"), "<c8").reshape(-1, 2)
SAMPLES /= 1.01 * abs(SAMPLES.view("<f4")).max()
WIDE = [
    f"c{kind}_{order}"
    for kind in ("f32", "f64", "i16", "u16", "i32", "u32")
    for order in ("le", "be")
]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def packets(tmp_path_factory):
    path = tmp_path_factory.mktemp("stored") / "packets"
    assert command_json("decode", STORED, "--output", path)["packets_ok"] > 0
    return path.read_bytes()


@pytest.fixture
def decodes(packets, capsys):
    def decodes(*arguments):
        assert main(["decode", *arguments, "--output", "packets"]) == 0, capsys.readouterr().err
        return Path("packets").read_bytes() == packets

    return decodes


@pytest.fixture
def refusal(capsys):
    def refusal(*arguments):
        assert main(["decode", *arguments]) == 2
        return capsys.readouterr().err

    return refusal


def write(name, data=SAMPLES, captures=({"core:sample_start": 0},), **changes):
    """`core_offset` stands for "core:offset". None takes a field out."""
    fields = FIELDS | {key.replace("_", ":", 1): value for key, value in changes.items()}
    fields = {key: value for key, value in fields.items() if value is not None}
    document = {"global": fields, "captures": captures, "annotations": []}
    Path(f"{name}.sigmf-meta").write_text(json.dumps(document))
    Path(changes.get("core_dataset") or f"{name}.sigmf-data").write_bytes(bytes(data))


def write_antennas(folder="."):
    Path(folder).mkdir(exist_ok=True)
    for antenna in range(2):
        write(f"{folder}/rx{antenna}", SAMPLES[:, antenna].tobytes(), core_num_channels=None)


def samples_of(*names):
    return np.hstack([np.vstack(list(each.chunks())) for each in sigmf.read(names).recordings])


@pytest.mark.parametrize("datatype", ["ci8", "cu8", *WIDE])
def test_every_complex_datatype(datatype, decodes):
    kind, bits = datatype[1], int(datatype[2:4])
    scale = 1 if kind == "f" else 2 ** (bits - 1)
    values = (SAMPLES.view("<f4").astype(float) + (kind == "u")) * scale
    order = ">" if datatype.endswith("be") else "<"
    stored = (values if kind == "f" else values.round()).astype(f"{order}{kind}{bits // 8}")
    write("a", stored.tobytes(), core_datatype=datatype)
    assert abs(samples_of("a") - SAMPLES).max() < max(2.0 ** (1 - bits), 1e-7)
    assert decodes("a")


@pytest.mark.parametrize(("offset", "counted_from"), [(0, 0), (7000, 7000), (7000, 0)])
def test_headers_and_a_trailer_in_another_file(offset, counted_from, decodes):
    parts = b"\x7f" * 45, SAMPLES[:9001].tobytes(), b"\x7f" * 7, SAMPLES[9001:].tobytes(), b"!" * 99
    captures = [
        {"core:sample_start": counted_from + start, "core:header_bytes": header}
        for start, header in ((0, 45), (500, 0), (9001, 7))
    ]
    extra = {"core_dataset": "a.dat", "core_trailing_bytes": 99, "core_offset": offset}
    write("a", b"".join(parts), captures, **extra)
    assert np.array_equal(samples_of("a.sigmf-meta"), SAMPLES)
    assert decodes("a.dat")


def test_one_recording_for_each_antenna(decodes):
    write_antennas()
    assert np.array_equal(samples_of("rx1", "rx0"), SAMPLES[:, ::-1])
    with open("rx1.sigmf-data", "ab") as file:
        file.write(bytes(8 * 10**6 + 3))  # its recorder stopped later
    assert decodes(*sorted(map(str, Path().glob("rx*"))))


@pytest.mark.parametrize("entry", [lambda name: {"name": name}, lambda name: [name, "hash"]])
def test_a_collection_gives_the_order(entry, decodes):
    write_antennas("set")
    streams = [entry("rx1"), entry("rx0")]
    Path("set/all.sigmf-collection").write_text(
        json.dumps({"collection": {"core:streams": streams}})
    )
    assert np.array_equal(samples_of("set/all"), SAMPLES[:, ::-1])
    assert decodes("set/all.sigmf-collection")
    with tarfile.open("all.sigmf", "w") as tar:
        tar.add("set/all.sigmf-collection", "all.sigmf-collection")
        for file in Path("set").glob("rx*"):
            tar.add(file, f"{file.stem}/{file.name}")
    assert np.array_equal(samples_of("all.sigmf"), SAMPLES[:, ::-1])


@pytest.mark.parametrize(("form", "suffix"), [("tar", ""), ("gztar", ".gz"), ("zip", ".zip")])
def test_an_archive_of_antennas(form, suffix, decodes, refusal):
    write_antennas("set")
    Path("set/._rx0.sigmf-meta").write_bytes(b"\0\5\26\7")
    archive = Path(shutil.make_archive("a", form, ".", "set")).rename(f"a.sigmf{suffix}")
    assert np.array_equal(samples_of(archive), SAMPLES)
    assert decodes("a")
    archive.write_bytes(archive.read_bytes()[:200_000])
    assert "damaged" in refusal("a")


@pytest.mark.parametrize("name", ["b.sigmf", "b.sigmf.xz", "b.sigmf.zip", "b.sigmf-collection"])
def test_what_the_reference_library_writes(name, decodes):
    library = pytest.importorskip("sigmf.sigmffile")
    if name.endswith("collection"):
        write_antennas()
        library.SigMFCollection(["rx0.sigmf-meta", "rx1.sigmf-meta"]).tofile("b")
    else:
        write("a")
        library.fromfile("a.sigmf-meta").tofile(name)
    assert decodes(name)


def test_what_gnu_radios_sink_writes(decodes, refusal, capsys):
    graph = flow.new_graph()
    for antenna in range(2):
        arguments = gr.sizeof_gr_complex, f"rx{antenna}", 5e6, 2.4e9, "", "", "", True
        graph.connect(
            flow.complex_source(SAMPLES[:, antenna]), blocks.sigmf_sink_minimal(*arguments)
        )
    flow.run(graph)
    assert "--settings" in refusal("rx0", "rx1")
    assert "one recording for each antenna" in refusal("rx0", "--settings", SETTINGS)
    assert decodes("rx0", "rx1", "--settings", SETTINGS, "--user", "1")
    Path("link.json").write_text(SETTINGS.replace("32", "32.0"), "utf-16")
    assert decodes("rx0", "rx1", "--settings", "link.json", "--user", "1")
    assert not decodes("rx0", "rx1", "--settings", "link.json")
    assert "this is user 0" in capsys.readouterr().err


@pytest.mark.parametrize("mirror", [np.conj, lambda x: x.imag + 1j * x.real])
def test_a_mirrored_spectrum_is_turned_back(mirror, decodes, capsys):
    write("a", mirror(SAMPLES).tobytes())
    assert decodes("a", "--json")
    out, err = capsys.readouterr()
    assert json.loads(out)["mirrored"]
    assert "swapped I and Q" in err
    assert "settings" not in err
    assert decodes(str(STORED), "--json")
    assert not json.loads(capsys.readouterr().out)["mirrored"]


def test_settings_overrule_the_recorded_ones(capsys):
    assert main(["decode", str(STORED), "--settings", '{"n_subcarriers": 16}']) == 1
    assert "no readable frame of LinkSettings(n_subcarriers=16" in capsys.readouterr().err


def test_a_version_1_link_is_recorded_as_it_always_was():
    settings = LinkSettings(**FIELDS["thpofdma:settings"])
    written = sigmf.metadata(settings, 1, 5e6, FIELDS["core:description"])
    assert written == STORED.with_suffix(".sigmf-meta").read_bytes()


@pytest.mark.parametrize("version", [1, 2, 3])
def test_each_link_is_recorded_as_the_extensions_definition_says(version):
    definition = (ROOT / "docs" / "thpofdma.sigmf-ext.md").read_text()
    rows = re.findall(r"^\| `(\w+)` \| (\d)\.0\.0 \| \w+ \| (\w+) ", definition, re.MULTILINE)
    defaults = {field.name: field.default for field in dataclasses.fields(LinkSettings)}
    assert {name: json.loads(default) for name, _, default in rows} == defaults

    written = sigmf.metadata(LinkSettings(version=version), 1, 5e6, "")
    fields = json.loads(written)["global"]
    assert fields["core:extensions"][0]["version"] == f"{version}.0.0"
    assert list(fields["thpofdma:settings"]) == [row[0] for row in rows if int(row[1]) <= version]
    write("a")
    Path("a.sigmf-meta").write_bytes(written)
    assert sigmf.read(["a"]).settings == LinkSettings(version=version)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"core_datatype": "rf32_le"}, "needs a complex one"),
        ({"core_datatype": None}, "not SigMF: core:datatype"),
        ({"core_num_channels": 0}, "core:num_channels is 0"),
        ({"core_num_channels": 3}, "number 3"),
        ({"core_num_channels": 10**12}, "holds no samples"),
        ({"core_trailing_bytes": 10**9}, "holds no samples"),
        ({"core_dataset": "./b"}, "a file in its folder"),
        ({"captures": [{"core:header_bytes": -4}]}, "core:header_bytes is -4"),
        ({"captures": [7]}, "not SigMF"),
        ({"core_extensions": [{"name": "thpofdma", "version": "9.0.0"}]}, "upgrade"),
        ({"thpofdma_settings": {"n_tx": 4000}}, "4000"),
        ({"thpofdma_settings": {"users": 4}}, "'users'; give any of n_subcarriers"),
        ({"thpofdma_settings": [4]}, "not a JSON object"),
        ({"thpofdma_user": 9}, "user is 9"),
        ({"thpofdma_user": "me"}, "user is 'me'"),
    ],
)
def test_bad_metadata_is_named(changes, named, refusal):
    write("a", **changes)
    assert named in refusal("a")


def test_bad_files_are_named(refusal):
    assert "cannot read a.sigmf-meta" in refusal("a")
    write("a")
    assert "--settings is not JSON" in refusal("a", "--settings", "{n_users: 2}")
    assert "cannot read link.json" in refusal("a", "--settings", "link.json")
    write("b", core_sample_rate=1e6)
    assert "differ in core:sample_rate" in refusal("a", "b")
    Path("a.sigmf-data").unlink()
    assert "put a.sigmf-data beside it" in refusal("a")
    Path("a.sigmf-meta").write_text("[")
    assert "not JSON" in refusal("a")
    Path("c.sigmf-collection").write_text('{"collection": {"core:streams": []}}')
    assert "core:streams is empty" in refusal("c")
    tarfile.open("d.sigmf", "w").close()
    assert "holds no .sigmf-meta" in refusal("d")
