"""Running installed copies of the project, from outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SYSTEM_PYTHON = sys._base_executable
# Read before the tests get a private cache, so that packages are downloaded only once.
PIP_CACHE = os.environ.get("PIP_CACHE_DIR") or str(
    Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "pip")
)


def copy_sources(destination):
    """What a fresh clone would hold, with the changes not yet committed."""
    left_out = [
        ".git",
        ".venv",
        ".*_cache",
        ".hypothesis",
        "__pycache__",
        "*.egg-info",
        "build",
        "dist",
        "out",
    ]
    return shutil.copytree(ROOT, destination, ignore=shutil.ignore_patterns(*left_out))


def clean_environment(**changes):
    """An environment that does not lead back to the checkout."""
    dropped = {"PYTHONPATH", "GRC_BLOCKS_PATH", "VIRTUAL_ENV", "PYTHONDONTWRITEBYTECODE"}
    kept = {name: value for name, value in os.environ.items() if name not in dropped}
    return kept | {"PIP_CACHE_DIR": PIP_CACHE} | {k: str(v) for k, v in changes.items()}


def run(*command, cwd, env=None, status=0):
    """Run to the end. `status` is the exit status expected, or None for any."""
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=env or clean_environment(),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    offline = "NewConnectionError" in done.stderr and "pip" in done.stderr.lower() + str(command)
    if done.returncode and offline and not os.environ.get("CI"):
        pytest.skip("pip cannot reach its index")
    assert status in (None, done.returncode), f"{done.returncode}\n{done.stdout}\n{done.stderr}"
    return done


def doctor(program, cwd, env=None):
    """The doctor's checks by name."""
    done = run(program, "doctor", "--json", cwd=cwd, env=env, status=None)
    answer = json.loads(done.stdout)
    assert done.returncode == (0 if answer["ok"] else 1)
    return {check["name"]: check for check in answer["checks"]}


def example_files(folder):
    names = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {name for name in names if not {"out", "__pycache__", ".gitignore"} & set(name.parts)}


def check_installation(prefix, work, home):
    """Take the doctor's cures as a user would; then GRC, a script and the command must work."""
    program, env = prefix / "bin" / "gr-rulact", clean_environment(HOME=home)
    blocks = prefix / "share" / "gnuradio" / "grc" / "blocks"
    assert {file.name for file in blocks.iterdir()} == {f.name for f in ROOT.glob("grc/*.yml")}
    (packages,) = {folder.parents[1] for folder in prefix.glob("lib/*/*/gnuradio/rulact")}
    assert not (packages / "gnuradio" / "__init__.py").exists(), "it would hide GNU Radio's"
    for source in (ROOT / "python").rglob("*.py"):
        assert (packages / source.relative_to(ROOT / "python")).is_file()

    problems = [c for c in doctor(program, work, env).values() if c["status"] == "problem"]
    assert {check["name"] for check in problems} == {"GRC blocks", "GRC Python"}
    cures = "\n".join(check["cure"] for check in problems)
    cured = run("sh", "-c", f"{cures}\nenv -0", cwd=work, env=env).stdout
    cured = dict(entry.split("=", 1) for entry in cured.split("\0") if entry)
    checks = doctor(program, work, cured)
    assert [check for check in checks.values() if check["status"] == "problem"] == []
    assert checks["GRC blocks"]["detail"] == str(blocks)

    run(program, "examples", "mine", cwd=work, env=env)
    assert example_files(work / "mine") == example_files(ROOT / "examples")
    run("grcc", work / "mine" / "simulated_analog.grc", cwd=work, env=cured)
    script = run(SYSTEM_PYTHON, ROOT / "tests" / "install" / "main_job.py", cwd=work, env=cured)
    assert str(packages) in script.stdout

    (work / "scene.csv").write_text("azimuth_deg,elevation_deg,power_db\n-75,33,0\n")
    simulate = [
        "simulate",
        "--scene",
        "scene.csv",
        "--elements",
        "9",
        "--snr",
        "40",
        "--out",
        "scan.npz",
    ]
    run(program, *simulate, cwd=work, env=env)
    check_synth(program, work, env, "scan.npz", azimuth_deg=-75, elevation_deg=33)


def check_synth(program, work, env, scan, **direction):
    done = run(program, "synth", scan, "--out", "result", "--json", cwd=work, env=env)
    strongest = json.loads(done.stdout)["paths"][0]
    assert {key: strongest[key] for key in direction} == pytest.approx(direction, abs=0.5)
    assert (work / "result" / "spectrum.png").read_bytes().startswith(b"\x89PNG")
