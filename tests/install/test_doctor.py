import shutil
import sys

from support.installs import ROOT, clean_environment, run


def test_broken_parts_are_named_with_their_cures(tmp_path, home):
    (tmp_path / "iio.py").write_text("raise OSError('undefined symbol')")
    old = shutil.copytree(ROOT / "grc", tmp_path / "old")
    (old / "rulact_scan_sink.block.yml").write_text("id: rulact_scan_sink")
    env = clean_environment(HOME=home, PYTHONPATH=tmp_path, GRC_BLOCKS_PATH=f"{ROOT}/grc:{old}")
    lines = run(sys.executable, "-m", "rulact", "doctor", cwd=tmp_path, env=env, status=1).stdout

    def check(name):
        return " ".join(lines[lines.index(f" {name} ") - 7 :].splitlines()[:2])

    assert check("GNU Radio").startswith("ok")
    assert check("GRC blocks").startswith("problem")
    assert f"uninstall the copy in {old}" in check("GRC blocks")
    assert check("pylibiio").startswith("absent") and "undefined symbol" in check("pylibiio")
    assert "pylibiio==0.25 numpy==" in check("pylibiio")
