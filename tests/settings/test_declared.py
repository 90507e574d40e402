"""One declaration gives the checks, both spellings, the signature and the generated files."""

import dataclasses
import inspect
import pydoc
import sys
import tomllib

import numpy as np
import pytest

import rulact
from gnuradio import rulact as blocks
from rulact.acquire.plan import SweepPlan
from rulact.core.errors import InputError
from rulact.hardware.rig_file import load_rig
from rulact.settings.blocks import ReceiverSettings
from rulact.settings.declare import Settings, setting
from rulact.settings.keywords import takes
from support.installs import ROOT, run
from support.virtual_rig import write_rig


class Kettle(Settings):
    cups: int = setting(2, "how many", low=1, high=8, alias="mugs")
    wait_s: float = setting(1.0, "how long", above=0)
    tea: str = setting("green", "which", choices={"green": "Green", "black": "Black"})
    lid: bool = setting(False, "whether it is shut")
    heat_db: float | None = setting(None, "how hot", low=-3, high=3)


@takes(Kettle, positional=2)
def boil(settings, *, stove="gas"):
    """Boil it."""
    return settings.keywords() | {"stove": stove}


def test_values_arrive_typed_however_they_were_given():
    got = boil(np.int64(3), "2", lid=1, heat_db=np.float32(0.5), stove=None)
    assert got == dict(cups=3, wait_s=2.0, tea="green", lid=True, heat_db=0.5, stove=None)
    assert [type(value) for value in got.values()][:5] == [int, float, str, bool, float]
    assert boil(mugs=8.0)["cups"] == 8


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"cups": 9}, "cups must be between 1 and 8, not 9"),
        ({"cups": 2.5}, "cups must be a whole number, not 2.5"),
        ({"cups": None}, "cups must be a whole number, not None"),
        ({"cups": np.ones(2)}, "cups must be a whole number"),
        ({"wait_s": 0}, "wait_s must be greater than 0, not 0"),
        ({"wait_s": float("nan")}, "wait_s must be a finite number"),
        ({"wait_s": float("inf")}, "wait_s must be a finite number"),
        ({"wait_s": 1j}, "wait_s must be a number"),
        ({"heat_db": 4}, "heat_db must be between -3 and 3"),
        ({"tea": ["green"]}, "tea must be one of green, black; not"),
        ({"lid": "no"}, "lid must be true or false"),
        ({"cusp": 1}, "did you mean cups?"),
        ({"stoev": 1}, "did you mean stove?"),
        ({"cups": 1, "mugs": 1}, "give only cups"),
    ],
)
def test_a_bad_keyword_is_named(keywords, words):
    with pytest.raises(InputError) as caught:
        boil(**keywords)
    assert words in str(caught.value)


def test_text_is_read_as_the_flag_that_it_spells():
    assert [boil(lid=text)["lid"] for text in ("false", "0", "True")] == [False, False, True]


def test_a_number_is_no_file_name():
    with pytest.raises(InputError, match="scan_path must name a file or a folder, not True"):
        blocks.receiver(scan_path=True)


def test_help_shows_the_receivers_real_parameters():
    shown = pydoc.render_doc(blocks.receiver, renderer=pydoc.plaintext)
    assert "dwell_samples: int = 1024" in shown and "settle_s: a further wait" in shown
    assert inspect.signature(blocks.receiver).parameters.keys() >= set(ReceiverSettings.declared())


@pytest.mark.parametrize(
    ("function", "slip", "right"),
    [
        (blocks.receiver, "dwel_samples", "dwell_samples"),
        (blocks.orientation_controller, "element", "elements"),
        (blocks.beam_sweep_combiner, "pilot", "pilot_hz"),
        (blocks.channel_simulator, "snr", "snr_db"),
        (blocks.rotctld_positioner, "north_offset", "north_offset_deg"),
        (rulact.simulate, "orientation", "orientations"),
    ],
)
def test_a_misspelt_keyword_names_the_nearest(function, slip, right):
    with pytest.raises(InputError, match=rf"{slip}; did you mean {right}\?"):
        function(**{slip: 5})


@pytest.mark.parametrize(("count", "kind"), [("orientations", "signal"), ("axes", "kind")])
def test_both_spellings_work_everywhere(count, kind, tmp_path):
    said = {count: 3, kind: "any", "receiver": "digital", "elements": 4}
    whole = blocks.receiver(**said, fusion="auto")
    assert len(whole.controller.plan.axes) == 3 and whole.combiner.settings["signal"] == "any"
    scan = rulact.simulate(**said, dwell_samples=64)
    assert scan.orientations == 3 and not scan.phase_locked

    document = tomllib.loads((ROOT / "tests" / "fixtures" / "rig_v1.toml").read_text())
    document["scan"], timeout = {count: 3}, "timeout_s" if kind == "kind" else "stream_timeout_s"
    path = write_rig(tmp_path / "rig.toml", document, signal={kind: "any"}, source={timeout: 4})
    rig = load_rig(path)
    assert (rig.scan["orientations"], rig.combiner_settings["signal"]) == (3, "any")
    assert rig.plan_settings["stream_timeout_s"] == 4


def test_each_route_has_its_own_defaults(tmp_path):
    document = tomllib.loads((ROOT / "tests" / "fixtures" / "rig_v1.toml").read_text())
    rig = load_rig(write_rig(tmp_path / "rig.toml", document, scan={"dwell_samples": None}))
    plans = SweepPlan(**rig.plan_settings), blocks.receiver().controller.plan
    assert [(plan.phase_reference, plan.dwell_samples) for plan in plans] == [
        ("none", 4096),
        ("clock", 1024),
    ]


def test_no_generated_file_is_stale():
    run(sys.executable, ROOT / "tools" / "generate.py", "--check", cwd=ROOT)


def documented(item):
    """A dataclass makes up a docstring from its signature, and a declared function from help."""
    text = (item if isinstance(item, type) else inspect.unwrap(item)).__doc__
    return bool(text) and not text.startswith(f"{item.__name__}(")


@pytest.mark.parametrize("module", [rulact, blocks], ids=lambda module: module.__name__)
def test_every_public_name_has_a_written_docstring(module):
    assert not documented(dataclasses.make_dataclass("Bare", ["x"]))
    assert [name for name in module.__all__ if not documented(getattr(module, name))] == []
