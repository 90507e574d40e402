import json
from dataclasses import replace

from rulact import Path, Statistics
from rulact.cli import report
from support.live import near_result
from support.wideband_results import wideband_result


def test_the_terminal_has_ranges_polarisations_the_offset_and_findings(capsys):
    report.printed_warnings.clear()
    report.print_result(near_result())
    out, err = capsys.readouterr()
    assert out.splitlines()[1:] == [
        "   #  azimuth_deg  elevation_deg  power_db  std_deg       range_m  vertical_share",
        "   1        90.00          30.00     -50.0    0.012  2.50 +- 0.03    0.75 +- 0.02",
        "   2       -20.00           5.00     -60.0                unknown",
        "fitted offset_m = [0.0400, 0.0000, 0.0600] from the axles: forward, left, up",
    ]
    assert err == "gr-rulact: warning: [element_order] channels 1 and 3 seem swapped\n"
    report.print_json(report.result_fields(near_result()))
    fields = json.loads(capsys.readouterr().out)
    assert fields["findings"][0]["code"] == "element_order" and fields["offset_m"][2] == 0.06
    assert fields["warnings"] == ["channels 1 and 3 seem swapped"]


def test_a_column_shows_only_when_a_path_has_its_value(capsys):
    report.print_paths([path := Path(1, 2, 3)])
    assert capsys.readouterr().out == (
        "   #  azimuth_deg  elevation_deg  power_db\n   1         1.00           2.00       3.0\n"
    )
    report.print_paths([replace(path, range_wavelengths=251.4, range_std_wavelengths=0.2)])
    assert capsys.readouterr().out.split()[4::7] == ["range_wavelengths", "1"]


def test_a_sweep_has_delays_their_origin_and_statistics(capsys):
    report.print_result(wideband_result())
    assert capsys.readouterr().out.splitlines()[1:] == [
        "   #  azimuth_deg  elevation_deg  power_db  std_deg        delay_ns         range_m",
        "   1        40.00          20.00     -50.0    0.020   12.50 +- 0.02    3.75 +- 0.01",
        "   2      -110.00         -35.00     -60.0    0.200  400.00 +- 0.11  120.00 +- 0.03",
        "delays are counted from the transmitter",
        "total power -49.5 dB, K-factor 9.2 dB, diffuse share 2.5%",
        "delay spread 111.40 ns, azimuth spread 34.6 deg, elevation spread 10.2 deg",
    ]


def test_one_line_has_cone_angles_and_no_direction(capsys):
    report.print_result(wideband_result("none", one_axis=True))
    out = capsys.readouterr().out
    assert out.splitlines()[1:3] == [
        "   #  cone_deg  power_db  cone_std_deg        delay_ns",
        "   1     40.00     -50.0         0.020   12.50 +- 0.02",
    ]
    assert "first path" in out and "azimuth" not in out


def test_an_unknown_statistic_is_left_out_and_an_infinite_one_is_null(capsys):
    result = replace(near_result(), statistics=Statistics(0.0, azimuth_spread_deg=0.0))
    report.print_result(result)
    assert "\ntotal power 0.0 dB\nazimuth spread 0.0 deg\n" in capsys.readouterr().out
    report.print_result_json(replace(result, statistics=Statistics(k_factor_db=float("inf"))))
    assert json.loads(capsys.readouterr().out)["statistics"]["k_factor_db"] is None
