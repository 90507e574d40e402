"""Diffuse power, the statistics, and sweeps that are too coarse."""

from dataclasses import replace

import numpy as np
import pytest

from rulact import synthesize
from support.sweeps import AXES, BAND, ROOM, Ray, errors, plain_sweep, scattered

pytestmark = pytest.mark.filterwarnings("ignore::rulact.RulactWarning")


def true_statistics(rays):
    azimuths, elevations, powers_db, delays_ns, _ = np.transpose(rays)
    powers = 10 ** (powers_db / 10)
    shares = powers / powers.sum()
    resultants = np.abs(np.exp(1j * np.radians([azimuths, elevations])) @ shares)
    return {
        "power_db": 10 * np.log10(powers.sum()),
        "delay_spread_s": 1e-9 * np.sqrt(shares @ delays_ns**2 - (shares @ delays_ns) ** 2),
        "azimuth_spread_deg": np.degrees(np.sqrt(-2 * np.log(resultants[0]))),
        "elevation_spread_deg": np.degrees(np.sqrt(-2 * np.log(resultants[1]))),
        "k_factor_db": 10 * np.log10(shares.max() / (1 - shares.max())),
    }


def assert_statistics(result, rays, names=None):
    for name, value in true_statistics(rays).items():
        if names is None or name in names:
            tolerance = {"abs": 0.6} if name.endswith("_db") else {"rel": 0.1}
            assert getattr(result.statistics, name) == pytest.approx(value, **tolerance), name


@pytest.mark.parametrize("toward", [None, np.array([0, 1.0, 0.3])], ids=["all round", "one side"])
def test_diffuse_power_counts_widens_the_error_bars_and_is_neither_paths_nor_a_fault(toward):
    rays = ROOM + scattered(0.4, 12.3, 10, 0, toward, 0 if toward is None else 0.3, count=1000)
    result, clean = (synthesize(plain_sweep(one), step_deg=9) for one in (rays, ROOM))
    assert len(result.paths) == len(ROOM)
    assert result.warnings == []
    assert_statistics(result, rays)
    assert result.statistics.diffuse_share == pytest.approx(0.4 / 1.98, abs=0.05)
    assert clean.statistics.diffuse_share < 1e-3
    apart, paths = errors(result.paths, ROOM)
    assert np.all(apart[:, 0] < [2.5 * path.std_deg for path in paths])
    assert result.paths[0].std_deg > 3 * clean.paths[0].std_deg


def test_diffuse_power_is_drawn_where_and_when_it_arrives():
    rays = [ROOM[0], *scattered(1.0, 40, 5, 0, np.array([0, -1.0, 0]), 0.25, count=1000)]
    result = synthesize(plain_sweep(rays), step_deg=5)
    late = result.delay_azimuth[result.delays_s > 30e-9]
    assert result.azimuth_deg[late.sum(axis=0).argmax()] == pytest.approx(-90, abs=10)
    assert 40e-9 < result.delays_s[result.delays_s > 30e-9][late.sum(axis=1).argmax()] < 45e-9
    assert result.power[18, 18] > 30 * result.power[18, 0]


def test_one_frequency_gives_the_statistics_that_it_can():
    rays = ROOM[:3]
    result = synthesize(plain_sweep(rays, elements=16, snr_db=30).at_frequency(5.5e9), step_deg=9)
    assert_statistics(result, rays, true_statistics(rays).keys() - {"delay_spread_s"})
    assert (result.statistics.delay_spread_s, result.statistics.diffuse_share) == (None, None)
    assert (result.paths[0].delay_s, result.delays_s) == (None, None)


def test_axes_in_a_level_plane_give_no_elevation_spread():
    statistics = synthesize(plain_sweep(ROOM, axes=AXES[:2]), step_deg=9).statistics
    assert statistics.azimuth_spread_deg == pytest.approx(66.9, abs=1)
    assert statistics.elevation_spread_deg is None


@pytest.mark.parametrize(
    ("rays", "fields"),
    [
        (ROOM + scattered(0.5, 12.3, 15, 0, count=500), {"frequencies_hz": BAND[::4]}),
        ([ROOM[0], Ray(-60, 5, -12, 118)], {"elements": 24}),
        (ROOM, {"frequencies_hz": BAND[::10], "delay_reference": "common"}),
    ],
    ids=["diffuse", "one late echo", "few points"],
)
def test_too_coarse_a_sweep_is_named_and_its_ranges_are_unsure(rays, fields):
    result = synthesize(plain_sweep(rays, **fields), step_deg=9)
    assert [finding.code for finding in result.findings] == ["aliased_delays"]
    assert result.delay_reference != "absolute" or result.paths[0].range_std_m > 7


def test_a_channel_that_reaches_the_end_of_the_period_gets_a_caveat():
    result = synthesize(plain_sweep([*ROOM, Ray(0, 0, -20, 92)]), step_deg=9)
    assert (result.findings, [finding.code for finding in result.caveats]) == (
        [],
        ["aliased_delays"],
    )


def test_a_cable_in_delays_that_claim_to_be_absolute_is_named():
    scan = plain_sweep(ROOM, elements=24)
    late = replace(scan, samples=scan.samples * np.exp(-2j * np.pi * BAND * 20e-9))
    result = synthesize(late, step_deg=9)
    assert [finding.code for finding in result.caveats] == ["nearer_than_delay"]
    assert "3.7 m" in result.warnings[0]
