"""A virtual rig in a process of its own, on free loopback ports."""

import json
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rulact.hardware.virtual.dummy_rotator import dying_with_parent

COMMAND = [sys.executable, "-m", "rulact"]


class RunningRig:
    """`path` is its rig file, `paths` the true paths as dicts, and `gains` the element gains."""

    def __init__(self, process, facts):
        self.process, self.facts = process, facts
        self.path, self.paths = Path(facts["rig_file"]), facts["paths"]
        self.gains = np.array(facts["gains_re"]) + 1j * np.array(facts["gains_im"])

    def __fspath__(self):
        return str(self.path)

    __str__ = __fspath__

    def send(self, line):
        """Type "scene", "splitter", "source AZ EL", "radio off" or "radio on"."""
        self.process.stdin.write(f"{line}\n")
        self.process.stdin.flush()
        answer = self.process.stderr.readline()
        assert answer.startswith("now: "), answer

    def variant(self, path, **changes):
        """Write the rig file to `path` with changes, such as scan={"orientations": 4}."""
        return write_rig(path, tomllib.loads(self.path.read_text()), **changes)


def write_rig(path, document, **changes):
    """A change to None removes that key or section. A new `type` starts its section afresh."""
    lines = []
    for name in {**document, **changes}:
        old, new = document.get(name, {}), changes.get(name, {})
        if isinstance(old, dict) and new is not None:
            keys = new if new.get("type", old.get("type")) != old.get("type") else old | new
            lines.append(f"[{name}]")
            lines += [f"{key} = {_toml(value)}" for key, value in keys.items() if value is not None]
    Path(path).write_text("\n".join(lines) + "\n")
    return Path(path)


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value, default=lambda item: item.tolist())


@contextmanager
def virtual_rig(folder, *options):
    """Run `gr-rulact virtual-rig OPTIONS`, with its rig file in `folder`.

    The dummy rotator starts at azimuth 0, elevation 0 (axis +x), and turns 6 degrees a second.
    """
    out = ["--out", str(Path(folder) / "rig.toml"), "--overwrite", "--port", "0", "--json"]
    with subprocess.Popen(
        [*COMMAND, "virtual-rig", *out, *map(str, options)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=dying_with_parent(),
    ) as process:
        try:
            line = process.stdout.readline()
            assert line, process.stderr.read()
            yield RunningRig(process, json.loads(line))
        finally:
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
