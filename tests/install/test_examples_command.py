import tomllib

from rulact.cli import main
from support.installs import ROOT, example_files


def test_it_copies_every_example_and_keeps_a_users_changes(tmp_path, capsys):
    folder = tmp_path / "my examples"
    for _ in range(2):
        assert main(["examples", str(folder)]) == 0
    assert example_files(folder) == example_files(ROOT / "examples")
    mine = folder / "rigs" / "kraken.toml"
    mine.write_text("mine")
    assert main(["examples", str(folder)]) == 2
    assert "kraken.toml exists and differs" in capsys.readouterr().err
    assert mine.read_text() == "mine"
    assert main(["examples", str(folder), "--overwrite"]) == 0
    assert "KrakenSDR" in mine.read_text()


def test_the_wheel_lists_every_example():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"][
        "data-files"
    ]
    packed = {file for patterns in listed.values() for one in patterns for file in ROOT.glob(one)}
    assert {ROOT / "examples" / name for name in example_files(ROOT / "examples")} <= packed
