"""`gr-rulact doctor`: what is installed, whether GRC can use it, and the cure for what is not."""

import argparse
import json
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

import rulact
from rulact.cli import report

PACKAGES = Path(rulact.__file__).resolve().parents[1]
A_BLOCK = "rulact_receiver.block.yml"

# Module: its name on PyPI, its Debian package, and what needs it if the main job does not.
LIBRARIES = {
    "numpy": ("numpy", "python3-numpy", ""),
    "scipy": ("scipy", "python3-scipy", ""),
    "matplotlib": ("matplotlib", "python3-matplotlib", ""),
    "msgspec": ("msgspec", "", ""),
    "zmq": ("pyzmq", "python3-zmq", "ZeroMQ"),
    "finufft": ("finufft", "", "the cube and planar baselines"),
    "sigmf": ("sigmf", "", "recording and replay"),
    "skrf": ("scikit-rf", "", "Touchstone files"),
    "h5py": ("h5py", "python3-h5py", "MATLAB v7.3 files"),
    "python_calamine": ("python-calamine", "", ".xlsx and .ods tables"),
    "PyQt5.QtWidgets": ("PyQt5", "python3-pyqt5", "the sphere display"),
    "pyqtgraph": ("pyqtgraph", "python3-pyqtgraph", "the sphere display"),
    "iio": ("pylibiio==0.25", "", "the Phaser"),
    "adi": ("pyadi-iio pylibiio==0.25", "", "the Phaser"),
    "distributed": ("distributed", "", "studies on a cluster"),
}

# Run in another process: a GNU Radio that meets the wrong NumPy may print pages, or crash.
GNU_RADIO_PROBE = """
import json, numpy
from gnuradio import gr
try:
    from gnuradio.grc.core.Config import Config
    paths = Config(gr.version(), prefs=gr.prefs()).block_paths
except ImportError:
    paths = None
print(json.dumps({"version": gr.version(), "block_paths": paths}))
"""
MODULE_PROBE = """
import json, gnuradio.rulact, rulact
print(json.dumps(rulact.__file__))
"""


@dataclass(frozen=True)
class Check:
    """`status` is ok, absent (an optional part) or problem."""

    name: str
    status: str
    detail: str
    cure: str = ""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    report.add_json_flag(parser)


def run(args: argparse.Namespace) -> int:
    checks = [
        Check("gr-rulact", "ok", f"{rulact.__version__} in {PACKAGES}"),
        Check("Python", "ok", f"{platform.python_version()} at {sys.executable}"),
        *_gnu_radio(),
        *map(_library, LIBRARIES),
        *_system_parts(),
    ]
    problems = sum(check.status == "problem" for check in checks)
    if args.json:
        report.print_json({"ok": not problems, "checks": [asdict(check) for check in checks]})
    else:
        for check in checks:
            print(f"{check.status:8}{check.name:17}{check.detail}")
            if check.cure:
                print(f"{'':25}cure: {check.cure}")
        print(f"{problems or 'no'} problem{'' if problems == 1 else 's'}")
    return 1 if problems else 0


def _gnu_radio() -> Iterator[Check]:
    found, error = _probe(sys.executable, GNU_RADIO_PROBE)
    grc_python = _grc_python()
    if error:
        detail = f"{error}; `synth` and `design` work without it, and flowgraphs do not"
        yield Check("GNU Radio", "problem", detail, _gnu_radio_cure(grc_python))
    elif tuple(map(int, found["version"].lstrip("v").split(".")[:2])) < (3, 10):
        yield Check("GNU Radio", "problem", found["version"], "install GNU Radio 3.10")
    else:
        yield Check("GNU Radio", "ok", found["version"])
        if found["block_paths"] is None or grc_python is None:
            cure = "install GNU Radio Companion, and put it on the PATH"
            yield Check("GRC", "absent", "for drawing flowgraphs", cure)
        else:
            yield _grc_blocks([Path(path) for path in found["block_paths"]])
            yield _grc_import(grc_python)


def _gnu_radio_cure(grc_python: str | None) -> str:
    if grc_python is None:
        return "install GNU Radio 3.10 (Debian: sudo apt install gnuradio), and use its Python"
    version, error = _probe(
        grc_python, "import numpy; from gnuradio import gr; print('\"%s\"' % numpy.__version__)"
    )
    if error:
        return (
            f"GNU Radio's own {grc_python} cannot import it either: remove any NumPy that pip "
            "has put over the system's, or install GNU Radio again"
        )
    return (
        f"install gr-rulact beside it: {shlex.quote(grc_python)} -m venv --system-site-packages "
        f"ENV && ENV/bin/pip install numpy=={version} PATH_TO_GR_RULACT"
    )


def _grc_blocks(block_paths: list[Path]) -> Check:
    places = [PACKAGES.parent / "grc", *(p / "share/gnuradio/grc/blocks" for p in PACKAGES.parents)]
    ours = next((place for place in places if (place / A_BLOCK).is_file()), None)
    if ours is None:
        return Check("GRC blocks", "problem", "their files are missing", "install gr-rulact again")
    copies = [file.parent for path in block_paths for file in path.rglob(A_BLOCK)]
    if not copies:
        if _launcher():
            return Check("GRC blocks", "ok", f"{ours}, when opened with {_launcher()} grc")
        detail = f"GRC does not look in {ours}"
        return Check("GRC blocks", "problem", detail, _export("GRC_BLOCKS_PATH", ours))
    # Of two blocks with one id, GRC takes the last.
    for file in ours.glob("rulact_*.block.yml"):
        taken = copies[-1] / file.name
        if not taken.is_file() or taken.read_bytes() != file.read_bytes():
            detail = f"GRC takes another version's, from {copies[-1]}"
            return Check("GRC blocks", "problem", detail, f"uninstall the copy in {copies[-1]}")
    return Check("GRC blocks", "ok", str(copies[-1]))


def _grc_import(grc_python: str) -> Check:
    if _launcher():
        return Check("GRC Python", "ok", f"this one, when opened with {_launcher()} grc")
    file, error = _probe(grc_python, MODULE_PROBE)
    if not error and Path(file).resolve().parents[1] == PACKAGES:
        return Check("GRC Python", "ok", f"{grc_python} imports gnuradio.rulact")
    what = f"cannot import gnuradio.rulact ({error})" if error else f"imports another copy, {file}"
    return Check("GRC Python", "problem", f"{grc_python} {what}", _export("PYTHONPATH", PACKAGES))


def _library(module: str) -> Check:
    requirement, debian, purpose = LIBRARIES[module]
    name = requirement.split()[0].partition("==")[0]
    try:
        loaded = import_module(module)
    except Exception as error:  # a binding without its shared library raises anything
        cure = _pip(requirement)
        if debian and Path("/usr/lib/python3/dist-packages") in map(Path, sys.path):
            cure = f"sudo apt install {debian}"
        elif module in ("iio", "adi"):
            cure = f"install libiio (Debian: sudo apt install libiio0), then: {cure}"
        reason = "" if isinstance(error, ModuleNotFoundError) else f" ({error})"
        if purpose:
            return Check(name, "absent", f"for {purpose}{reason}", cure)
        return Check(name, "problem", f"cannot be imported{reason}", cure)
    return Check(name, "ok", _version(name) or getattr(loaded, "__version__", "installed"))


def _system_parts() -> Iterator[Check]:
    if rotctld := shutil.which("rotctld"):
        yield Check("rotctld", "ok", rotctld)
    else:
        cure = "install Hamlib (Debian: sudo apt install libhamlib-utils)"
        yield Check("rotctld", "absent", "for rotators and the virtual rig", cure)
    maps = Path("/proc/self/maps")
    if maps.exists() and b"/blas/libblas.so" in maps.read_bytes():
        cure = "sudo apt install libopenblas0-pthread"
        yield Check("OpenBLAS", "absent", "NumPy runs on the slow reference BLAS", cure)


def _probe(python: str, code: str) -> tuple[Any, str]:
    """What `code` prints last, as JSON, or why it failed. It runs away from any checkout."""
    try:
        done = subprocess.run(
            [python, "-c", code], cwd="/", capture_output=True, errors="replace", timeout=120
        )
        if done.returncode == 0:
            return json.loads(done.stdout.splitlines()[-1]), ""
    except (OSError, subprocess.TimeoutExpired) as error:
        return None, str(error)
    return None, (done.stderr.strip() or f"exit status {done.returncode}").splitlines()[-1]


def _grc_python() -> str | None:
    """The interpreter that GRC starts with, and runs flowgraphs with."""
    script = shutil.which("gnuradio-companion")
    if script is None:
        return None
    with open(script, errors="replace") as file:
        words = file.readline(1024).removeprefix("#!").split()
    return next((word for word in words if "python" in Path(word).name), sys.executable)


def _launcher() -> str | None:
    """The checkout's launcher, if this is the environment that it made."""
    root = PACKAGES.parent
    ours = Path(sys.prefix).resolve() == (root / ".venv").resolve()
    return shlex.quote(str(root / "gr-rulact")) if ours else None


def _export(variable: str, folder: Path) -> str:
    return f"export {variable}={shlex.quote(str(folder))}${{{variable}:+:${variable}}}"


def _pip(requirement: str) -> str:
    """A command that leaves NumPy and SciPy alone, since another NumPy would break GNU Radio."""
    words = [shlex.quote(sys.executable), "-m pip install", requirement]
    if sys.prefix == sys.base_prefix:
        managed = Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists()
        words.insert(2, "--user --break-system-packages" if managed else "--user")
    words += [f"{name}=={_version(name)}" for name in ("numpy", "scipy") if _version(name)]
    return " ".join(words)


def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return ""
