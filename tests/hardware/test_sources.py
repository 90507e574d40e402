"""The sources of a rig file. No radio is opened: stand-ins have the real classes' methods."""

import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import call, create_autospec

import numpy as np
import pytest

from rulact.core.errors import InputError, MissingDependencyError, RigError
from rulact.hardware.rig_file import load_rig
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


def test_a_phasers_pluto_is_tuned_to_the_if_with_fixed_gain(monkeypatch):
    maker, radio = stand_in(monkeypatch, "iio", "fmcomms2_source_fc32")
    sources._open_radio(load_rig(RIGS / "pluto_phaser.toml"))
    maker.assert_called_once_with("ip:phaser.local:50901", [True] * 4, 32768)
    radio.set_frequency.assert_called_once_with(2.2e9)
    assert radio.set_gain_mode.call_args_list == [call(0, "manual"), call(1, "manual")]


def test_a_radio_that_does_not_open_is_one_message(monkeypatch):
    maker, _ = stand_in(monkeypatch, "soapy", "source")
    maker.side_effect = RuntimeError("no match")
    with pytest.raises(
        RigError, match=r"soapy source could not be opened \(no match\).*soapy.toml"
    ):
        sources.rig_source(load_rig(RIGS / "soapy.toml"))


def test_a_kraken_needs_its_module_and_takes_megahertz(monkeypatch):
    rig = load_rig(RIGS / "kraken.toml")
    assert rig.plan_settings["latency_s"] > 4.4
    monkeypatch.setitem(sys.modules, "gnuradio.krakensdr", None)
    with pytest.raises(MissingDependencyError, match="needs gr-krakensdr"):
        sources.rig_source(rig)
    monkeypatch.setitem(sys.modules, "gnuradio.krakensdr", SimpleNamespace(krakensdr_source=dict))
    given = sources._open_radio(rig)
    assert (given["freq"], given["gain"], given["numChannels"]) == (868.3, [20.7] * 5, 5)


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
