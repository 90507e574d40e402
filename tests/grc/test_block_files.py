"""The YAML files, loaded by GRC's own library, against the Python blocks that they make."""

import ast
import inspect
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
import yaml
from gnuradio.grc.core import Constants, schema_checker
from gnuradio.grc.core.platform import Platform

from gnuradio import gr, rulact
from rulact.core.errors import InputError
from support.installs import ROOT

FILES = sorted((ROOT / "grc").glob("*.block.yml"))
CHAIN = [
    "channel_simulator",
    "orientation_controller",
    "beam_sweep_combiner",
    "min_fusion_sink",
    "joint_fusion_sink",
    "sparse_fusion_sink",
    "scan_sink",
    "receiver",
]


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    platform = Platform(version=gr.version(), prefs=gr.prefs())
    # The stock library takes seconds to read, and an empty flowgraph needs little of it.
    stock = [
        file
        for folder in platform.config.block_paths
        for pattern in ("options.block.yml", "variable.block.yml", "*.domain.yml")
        for file in Path(folder).glob(pattern)
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Constants, "CACHE_FILE", str(tmp_path_factory.mktemp("grc") / "cache.json"))
        platform.build_library(list(map(str, stock + FILES)))
    return platform


@pytest.fixture
def place(platform):
    """Put a block on an empty canvas, and type in its parameters."""

    def place(name, **typed):
        graph = platform.make_flow_graph()
        graph.import_data(platform.parse_flow_graph(Constants.DEFAULT_FLOW_GRAPH))
        block = graph.new_block(f"rulact_{name}")
        for key, value in ({"id": "it"} | typed).items():
            block.params[key].set_value(value)
        graph.rewrite()
        graph.validate()
        return block

    return place


def errors(block):
    return [message for _, message in block.iter_error_messages() if "not connected" not in message]


def make(block, module=rulact):
    """Run the code that GRC generates for the block."""
    assert errors(block) == []
    owner = SimpleNamespace()
    exec(f"self.it = {block.templates.render('make')}", {"rulact": module, "self": owner})
    return owner.it


def arguments(block):
    return make(block, SimpleNamespace(**{block.key.removeprefix("rulact_"): dict}))


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.name.split(".")[0])
def test_it_follows_the_schema_and_is_documented(file, platform):
    data = yaml.safe_load(file.read_text())
    checker = schema_checker.Validator(schema_checker.BLOCK_SCHEME)
    assert checker.run(data) and not checker.messages
    assert file.name == f"{data['id']}.block.yml"
    assert platform.blocks[data["id"]].category == ["RULA-CT"]
    assert len(data["documentation"]) > 100


def test_every_public_block_is_in_grc():
    for name in rulact.__all__:
        item = getattr(rulact, name)
        if isinstance(item, type) and issubclass(item, gr.basic_block | gr.hier_block2):
            assert ROOT / "grc" / f"rulact_{name}.block.yml" in FILES


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.name.split(".")[0])
def test_python_takes_every_keyword_that_grc_gives(place, file):
    block = place(file.name.split(".")[0].removeprefix("rulact_"))
    assert errors(block) == []
    code = block.templates.render("var_make") or block.templates.render("make")
    call = next(n for n in ast.walk(ast.parse(code)) if isinstance(n, ast.Call) and n.keywords)
    offered = inspect.signature(getattr(rulact, call.func.attr)).parameters
    assert {keyword.arg for keyword in call.keywords} - {"axes"} <= offered.keys()


@pytest.mark.parametrize("name", CHAIN)
def test_grc_offers_the_python_parameters_with_their_defaults(place, name):
    defaults = {
        p.name: p.default for p in inspect.signature(getattr(rulact, name)).parameters.values()
    }
    for_scripts = {"first_orientation", "earlier", "on_view", "until_settled"}
    codebooks = {"beam_steps", "beam_weights", "grid_step_deg"}

    given = {key.replace("axes", "orientations"): v for key, v in arguments(place(name)).items()}
    assert set(given) == set(defaults) - for_scripts - codebooks
    given.pop("path", None)  # a scan sink that keeps no file is of no use in GRC
    for key, value in given.items():
        assert value == defaults[key] or (value, defaults[key]) == ("", None), key


DIGITAL = {"receiver": "digital", "elements": 5}


@pytest.mark.parametrize(
    ("name", "typed"),
    [
        *((name, {}) for name in CHAIN),
        ("channel_simulator", DIGITAL | {"reference": True}),
        ("channel_simulator", DIGITAL | {"vector": False}),
        ("channel_simulator", {"receiver": "single", "reference": True, "vector": False}),
        ("orientation_controller", DIGITAL | {"phase_reference": "antenna", "vector": False}),
        ("orientation_controller", {"phase_reference": "antenna"}),
        ("beam_sweep_combiner", {"channels": 4}),
        ("beam_sweep_combiner", {"channels": 4, "vector": False}),
        ("channel_filter", {"channels": 3}),
        ("channel_filter", {"channels": 3, "vector": False}),
        ("receiver", DIGITAL),
        ("receiver", DIGITAL | {"phase_reference": "antenna", "vector": False}),
    ],
)
def test_the_ports_drawn_are_the_blocks_ports(place, name, typed):
    drawn = place(name, **typed)
    real, relay = make(drawn), gr.basic_block("relay", None, None)
    relay.message_port_register_in(pmt.intern("in"))
    relay.message_port_register_out(pmt.intern("out"))
    for ports, signature in (
        (drawn.active_sinks, real.input_signature()),
        (drawn.active_sources, real.output_signature()),
    ):
        sizes = [signature.sizeof_stream_item(i) for i in range(signature.min_streams())]
        assert [8 * port.vlen for port in ports if port.domain == "stream"] == sizes
        for port in (port for port in ports if port.domain == "message"):
            # GNU Radio refuses to connect a message port that the block does not have.
            pair = [(real, port.key), (relay, "in" if port.is_source else "out")]
            gr.top_block().msg_connect(*(pair if port.is_source else pair[::-1]))
            assert port.optional or (port.key == "view" and port.is_sink)


@pytest.mark.parametrize(
    ("name", "typed"),
    [
        ("channel_simulator", {"elements": 1}),
        ("channel_simulator", {"pilot_hz": "60e3"}),
        ("channel_simulator", {"phase_bits": 25}),
        ("channel_simulator", {"pointing_error_deg": -1}),
        ("channel_simulator", {"paths": 3, "moved_path": 3}),
        ("orientation_controller", {"axes": 2}),
        ("orientation_controller", {"spacing": 0}),
        ("orientation_controller", {"receiver": "single", "phase_reference": "none"}),
        ("beam_sweep_combiner", {"full_scale": -1}),
        ("min_fusion_sink", {"step_deg": 0.01}),
        ("receiver", {"dwell_samples": 0}),
        ("receiver", {"sample_rate_hz": "10e3"}),
        ("receiver", {"signal": "any"}),
        ("receiver", {"bandwidth_hz": "20e3", "center_hz": "45e3"}),
        ("receiver", {"bandwidth_hz": "5e3"}),
        ("receiver", {"center_hz": "10e3"}),
        ("channel_simulator", {"coupling_db": 0}),
    ],
)
def test_what_python_refuses_is_red_in_grc(place, name, typed):
    block = place(name, **typed)
    assert any("Assertion" in message and "failed" in message for message in errors(block))
    code = f"self.it = {block.templates.render('make')}"
    with pytest.raises(InputError):
        exec(code, {"rulact": rulact, "self": SimpleNamespace()})


@pytest.mark.parametrize(
    "text", ["Ann's room.csv", 'a "b" c', "C:\\new\\table\\", "50% ${x} #1", "größe ü", "min", "7"]
)
def test_text_survives_into_the_generated_code(place, text):
    for name, keys in {
        "channel_simulator": ["scene"],
        "receiver": ["calibration", "scan_path", "out_dir"],
        "beam_sweep_combiner": ["calibration"],
        "sparse_fusion_sink": ["out_dir"],
        "scan_sink": ["path"],
    }.items():
        given = arguments(place(name, **dict.fromkeys(keys, text)))
        assert [given[key] for key in keys] == [text] * len(keys)


@pytest.mark.parametrize(
    ("codebook", "value", "beams"),
    [
        ("grid_step_deg", 30, 7 * 12),
        ("beam_steps", "[0, 1, 2, 3, 4]", 5),
        ("beam_weights", "[[1] * 4]", 1),
    ],
)
def test_only_the_chosen_codebook_is_passed(place, codebook, value, beams):
    typed = {"elements": 4, "codebook": codebook, codebook: value}
    assert make(place("orientation_controller", **typed)).plan.beams == beams
    assert make(place("orientation_controller", **typed, receiver="digital")).plan.beams == 1


def test_auto_shows_its_cap_and_reaches_the_controller(place):
    assert place("receiver").params["max_orientations"].hide == "all"
    block = place("receiver", axes='"auto"', max_orientations=5)
    assert block.params["max_orientations"].hide == "none"
    assert len(make(block).controller.plan.axes) == 5


@pytest.mark.parametrize("name", ["rotctld_positioner", "manual_positioner"])
def test_a_positioner_variable_takes_a_turntable_and_its_head(place, name):
    block = place(name, tilt_deg=35.3, offset_m="(0, 0.1, 0)", polarization='"upright"')
    assert errors(block) == []
    owner = SimpleNamespace()
    exec(block.templates.render("var_make"), {"rulact": rulact, "self": owner})
    pose = owner.it.mount.head.pose_at((0, 0))
    assert pose.axis[2] == pytest.approx(np.sin(np.radians(35.3)))
    assert np.linalg.norm(pose.center_m) == pytest.approx(0.1) and pose.polarization is not None


def test_callbacks_reach_the_running_blocks(place):
    def call_back(name, before, after):
        owner = SimpleNamespace(it=make(place(name, **before)))
        for callback in place(name, **after).get_callbacks():
            exec(callback, {"self": owner})
        return owner.it

    moved = {"moved_path": 1, "path_azimuth_deg": 90, "snr_db": 5}
    source = call_back("channel_simulator", {}, moved)
    np.testing.assert_allclose(source.scene.directions[1], [0, 1, 0], atol=1e-12)
    assert source._stream.snr_db == 5
    for name in ("orientation_controller", "receiver"):
        with pytest.raises((InputError, FileNotFoundError), match="absent.json"):
            call_back(name, {}, {"calibration": "absent.json"})
