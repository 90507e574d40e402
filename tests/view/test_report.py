import json
from dataclasses import replace

from rulact import Path
from rulact.cli import report
from support.live import near_result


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
