"""The sources of a rig file. No radio is opened: stand-ins have the real classes' methods."""

import sys
import tomllib
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import call, create_autospec

import numpy as np
import pytest

from rulact.cli import main
from rulact.core.errors import InputError, MissingDependencyError, RigError
from rulact.core.model.calibration import Calibration
from rulact.files.calibration_file import save_calibration
from rulact.hardware.rig import forgets_calibration
from rulact.hardware.rig_file import load_rig
from rulact.hardware.zeromq_stream import check_stream
from support.virtual_rig import write_rig

gr = pytest.importorskip("gnuradio.gr")
blocks = pytest.importorskip("gnuradio.blocks")
sources = pytest.importorskip("rulact.graphs.sources")
RIGS = Path(__file__).parents[2] / "examples" / "rigs"


def stand_in(monkeypatch, module, name):
    module = pytest.importorskip(f"gnuradio.{module}")
    maker = create_autospec(getattr(module, name))
    monkeypatch.setattr(module, name, maker)
    return maker, maker.return_value


def test_a_usrp_tunes_all_channels_at_one_instant(monkeypatch):
    maker, radio = stand_in(monkeypatch, "uhd", "usrp_source")
    radio.get_time_now.return_value = sys.modules["gnuradio.uhd"].time_spec(2.0)
    sources._open_radio(load_rig(RIGS / "usrp.toml"))
    device, stream = maker.call_args.args
    assert (device, stream.channels) == ("addr=192.168.10.2", [0, 1, 2, 3])
    names = [name for name, *_ in radio.method_calls]
    assert names[-6:] == ["set_command_time", *["set_center_freq"] * 4, "clear_command_time"]
    assert radio.set_center_freq.call_args.args[0].target_freq == 2.45e9 - 100e3
    assert call("companion", "all", 1) in radio.set_lo_source.call_args_list


def test_a_phasers_pluto_is_tuned_to_the_if_with_fixed_gain(monkeypatch, tmp_path):
    maker, radio = stand_in(monkeypatch, "iio", "fmcomms2_source_fc32")
    # On loopback, so that nothing leaves this host even if the stand-in is passed by.
    text = (RIGS / "pluto_phaser.toml").read_text().replace("phaser.local", "127.0.0.1")
    (tmp_path / "rig.toml").write_text(text)
    sources._open_radio(load_rig(tmp_path / "rig.toml"))
    maker.assert_called_once_with("ip:127.0.0.1:50901", [True] * 4, 32768)
    radio.set_frequency.assert_called_once_with(2.2e9)
    assert radio.set_gain_mode.call_args_list == [call(0, "manual"), call(1, "manual")]


def test_a_radio_that_does_not_open_is_one_message(monkeypatch):
    maker, _ = stand_in(monkeypatch, "soapy", "source")
    maker.side_effect = RuntimeError("no match")
    with pytest.raises(
        RigError, match=r"soapy source could not be opened \(no match\).*soapy.toml"
    ):
        sources.rig_source(load_rig(RIGS / "soapy.toml"))


def test_a_radio_whose_module_is_missing_says_which(monkeypatch):
    monkeypatch.setitem(sys.modules, "gnuradio.uhd", None)
    with pytest.raises(MissingDependencyError, match="needs gr-uhd"):
        sources.rig_source(load_rig(RIGS / "usrp.toml"))


def example(name, folder, **changes):
    document = tomllib.loads((RIGS / f"{name}.toml").read_text())
    return load_rig(write_rig(folder / "rig.toml", document, **changes))


def test_stream_arguments_reach_the_library(monkeypatch, tmp_path):
    maker, _ = stand_in(monkeypatch, "soapy", "source")
    sources._open_radio(load_rig(RIGS / "soapy.toml"))
    assert maker.call_args.args[:5] == ("driver=lime", "fc32", 2, "", "alignPhase=true")
    maker, radio = stand_in(monkeypatch, "uhd", "usrp_source")
    radio.get_time_now.return_value = sys.modules["gnuradio.uhd"].time_spec(2.0)
    sources._open_radio(example("usrp_n310", tmp_path, source={"stream_args": "spp=200"}))
    assert maker.call_args.args[1].args.to_string() == "spp=200"
    assert not radio.set_lo_export_enabled.called and not radio.set_lo_source.called


@pytest.mark.parametrize(
    "name, source, model, words",
    [
        ("usrp_n310", {}, "", "N310"),
        ("usrp", {}, "n310", "N310"),
        ("usrp", {"device": "serial=31N3100"}, "X310", None),
        ("soapy", {}, "LimeSDR-USB", None),
        ("soapy", {"stream_args": None, "device": "serial=1"}, "LimeSDR-USB", "alignPhase=true"),
        ("kraken", {}, "", None),
    ],
)
def test_which_radios_forget_a_calibration(tmp_path, name, source, model, words):
    findings = forgets_calibration(example(name, tmp_path, source=source), model)
    assert [words in finding.text for finding in findings] == ([True] if words else [])


def test_a_stored_calibration_on_an_n310_is_warned_of(tmp_path, capsys):
    save_calibration(Calibration(np.ones(4)), tmp_path / "cal.json")
    words = ["scan", str(RIGS / "usrp_n310.toml"), "--calibration", str(tmp_path / "cal.json")]
    for more, warned in (([], True), (["--splitter"], False)):
        assert main([*words, *more, "--dry-run"]) == 0
        printed = capsys.readouterr()
        assert ("new phases" in printed.err) == warned and "compass" in printed.out


@pytest.mark.parametrize(
    "length, pass_tags, tags, words",
    [
        (4, False, False, None),
        (4, True, True, None),
        (3, False, False, "vector length must be 4"),
        (3, True, True, "vector length must be 4"),
        (4, True, False, "set tags = true"),
        (4, False, True, "set tags = false"),
    ],
)
def test_a_zeromq_stream_is_compared_with_the_rig(length, pass_tags, tags, words):
    zeromq = pytest.importorskip("gnuradio.zeromq")
    top, sink = gr.top_block(), zeromq.push_sink(8, length, "tcp://127.0.0.1:*", 100, pass_tags)
    top.connect(blocks.vector_source_c([1] * 7 * length, vlen=length), sink)
    top.start()
    keys = {"socket": "pull", "address": sink.last_endpoint(), "tags": tags}
    with pytest.raises(RigError, match=words) if words else nullcontext():
        check_stream(keys, 4)
    top.stop()
    top.wait()


def test_the_rigs_channel_filter_keeps_only_its_channel(tmp_path):
    (tmp_path / "two_tones.py").write_text(
        "import numpy as np; from gnuradio import blocks\n"
        "tones = np.exp(2j * np.pi * np.outer(np.arange(20_000), [0.2, -0.1])).sum(axis=1)\n"
        "make = lambda: blocks.vector_source_c(np.repeat(tones, 4), vlen=4)\n"
    )
    radio = {"type": "python", "driver": "two_tones:make", "sample_rate_hz": 1e6}
    band = {"kind": "any", "center_hz": 200e3, "bandwidth_hz": 50e3}
    source = sources.rig_source(example("zeromq", tmp_path, source=radio, signal=band))
    top, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(4)]
    for port, sink in enumerate(sinks):
        top.connect((source, port), sink)
    top.run()
    heard = np.array([sink.data()[2000:12000] for sink in sinks])
    assert heard[:, 1:] == pytest.approx(heard[:, :-1] * np.exp(0.4j * np.pi), abs=3e-3)
    assert np.abs(heard) == pytest.approx(1, abs=0.01)


def phaser_fed_by(tmp_path, driver, **options):
    document = tomllib.loads((RIGS / "pluto_phaser.toml").read_text())
    source = {"type": "python", "sample_rate_hz": 3e6, "driver": driver, "options": options}
    signal = {"phase_reference": "antenna"}
    return load_rig(write_rig(tmp_path / "rig.toml", document, source=source, signal=signal))


def test_subarrays_are_summed_and_everything_is_conjugated(tmp_path):
    (tmp_path / "three_channels.py").write_text(
        "from gnuradio import blocks\n"
        "make = lambda: blocks.vector_source_c([1 + 2j, 10 + 20j, 3j] * 4, vlen=3)\n"
    )
    source = sources.rig_source(phaser_fed_by(tmp_path, "three_channels:make"))
    top, sinks = gr.top_block(), [blocks.vector_sink_c(), blocks.vector_sink_c()]
    for port, sink in enumerate(sinks):
        top.connect((source, port), sink)
    top.run()
    assert np.array([sink.data() for sink in sinks]).T.tolist() == [[11 - 22j, -3j]] * 4


@pytest.mark.parametrize(
    "driver, options, words",
    [
        ("builtins:dict", {}, "must make a GNU Radio source block"),
        ("gnuradio.blocks:vector_source_c", {"data": [1]}, "must give 3 complex channels"),
        ("gnuradio.blocks:no_such", {}, "AttributeError"),
    ],
)
def test_a_source_of_the_wrong_form(tmp_path, driver, options, words):
    with pytest.raises(InputError, match=rf"rig.toml: \[source\] .*{words}"):
        sources.rig_source(phaser_fed_by(tmp_path, driver, **options))
