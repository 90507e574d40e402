"""The launcher runs with a PATH of our own making, so it can never reach the real apt."""

import json
import shutil

import numpy as np
import pytest

from support.installs import ROOT, SYSTEM_PYTHON, clean_environment, run

TOOLS = [
    "bash",
    "sh",
    "env",
    "cat",
    "cksum",
    "dirname",
    "flock",
    "id",
    "mkdir",
    "readlink",
    "rm",
    "sed",
    "uname",
    "grcc",
]


@pytest.fixture
def tools(tmp_path):
    folder = tmp_path / "bin"
    folder.mkdir()
    for name in filter(shutil.which, TOOLS):
        (folder / name).symlink_to(shutil.which(name))
    return folder


def stand_in(tools, name, code):
    (tools / name).unlink(missing_ok=True)
    (tools / name).write_text(f"#!/bin/sh\n{code}\n")
    (tools / name).chmod(0o755)


@pytest.mark.timeout(1200)  # three pip installs, on a machine or a network that may be slow
def test_a_checkout_sets_itself_up_once_and_mends_itself(sources, tools, tmp_path, home):
    checkout = shutil.copytree(sources, tmp_path / "it's mine")
    stand_in(tools, "python3", "exit 1")  # the first on the PATH is often not GNU Radio's
    env = clean_environment(PATH=tools)

    def launch(*words, **changes):
        return run(checkout / "gr-rulact", *words, cwd=tmp_path, env=env | changes)

    first = launch("demo", "--elements", "9", "--json")
    assert "making .venv/" in first.stderr
    assert (tmp_path / json.loads(first.stdout)["picture"]).stat().st_size > 10_000
    assert launch("--version").stderr == ""

    # grcc runs a flowgraph as GRC does, and needs no display.
    (tools / "gnuradio-companion").symlink_to(tools / "grcc")
    example = (checkout / "examples" / "simulated_digital.grc").read_text()
    marked = example.replace("rulact.raise_failure(self)", "return print(sys.prefix)")
    (tmp_path / "marked.grc").write_text(marked.replace("auto_save: 'True'", "auto_save: 'False'"))
    ran = launch("grc", "--run", "marked.grc", DISPLAY="unused", HOME=str(home))
    assert str(checkout / ".venv") in ran.stdout.splitlines()

    checkout = checkout.rename(tmp_path / "moved")
    assert "mending" in launch("--version").stderr
    listed = run(checkout / ".venv" / "bin" / "pip", "list", "--format=json", cwd=tmp_path)
    packages = {package["name"]: package for package in json.loads(listed.stdout)}
    assert packages["numpy"]["version"] == np.__version__
    assert packages["gr-rulact"]["editable_project_location"] == str(checkout)

    project = checkout / "pyproject.toml"
    extra_script = '[project.scripts]\nadded = "rulact.cli:main"'
    project.write_text(project.read_text().replace("[project.scripts]", extra_script))
    launch("--version")
    assert (checkout / ".venv" / "bin" / "added").exists()
    assert launch("--version").stderr == ""


@pytest.fixture
def bare_machine(tools, tmp_path):
    """Runs the launcher where GNU Radio does not import; set-up must fail, leaving nothing."""
    for name in ("gr-rulact", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "gnuradio.py").write_text("raise ImportError('not here')")

    def launch(*words, status=1, **changes):
        env = clean_environment(PATH=tools, PYTHONPATH=tmp_path, **changes)
        done = run(tmp_path / "gr-rulact", *words, cwd=tmp_path, env=env, status=status)
        assert not (tmp_path / ".venv").exists()
        assert not status or done.stdout == ""
        return done.stderr if status else done.stdout

    return launch


@pytest.fixture
def apt_calls(tools, tmp_path):
    """An apt that has only python3-numpy, and can install nothing."""
    stand_in(tools, "dpkg-query", '[ "$3" = python3-numpy ] && echo installed')
    stand_in(tools, "apt-get", 'echo "$@" >>calls; echo chatter; exit 100')
    stand_in(tools, "id", "echo 1000")
    stand_in(tools, "sudo", 'printf "sudo " >>calls; exec "$@"')
    (tmp_path / "calls").touch()
    return lambda: [line.split() for line in (tmp_path / "calls").read_text().splitlines()]


def test_without_apt_it_says_what_to_install(bare_machine):
    message = bare_machine("demo")
    assert "not here" in message and "gnuradio python3-venv" in message


def test_it_names_the_missing_packages_and_asks_through_sudo(bare_machine, apt_calls):
    message = bare_machine("demo")
    update, install = apt_calls()
    assert update[0] == install[0] == "sudo" and update[-1] == "update"
    packages = install[install.index("--no-install-recommends") + 1 :]
    assert "gnuradio" in packages and not {"python3-numpy", "xvfb"} & set(packages)
    assert f"installing system packages with sudo: {' '.join(packages)}" in message
    assert f"apt-get install {' '.join(packages)}" in message


def test_root_needs_no_sudo_and_the_tests_need_more(bare_machine, apt_calls, tools):
    stand_in(tools, "id", "echo 0")
    bare_machine("test")
    install = apt_calls()[-1]
    assert "sudo" not in install and {"xvfb", "libhamlib-utils", "cmake"} <= set(install)


def test_without_sudo_it_gives_the_command_for_root(bare_machine, apt_calls, tools):
    (tools / "sudo").unlink()
    assert "As root, run: apt-get update && apt-get install gnuradio" in bare_machine("demo")
    assert apt_calls() == []


def test_a_named_python_that_lacks_gnu_radio_is_not_cured_by_apt(bare_machine, apt_calls):
    assert f"{SYSTEM_PYTHON}: ImportError" in bare_machine("demo", GR_RULACT_PYTHON=SYSTEM_PYTHON)
    assert apt_calls() == []


@pytest.mark.parametrize("words", [(), ("--help",)])
def test_help_installs_nothing(bare_machine, apt_calls, words):
    assert "grc [FILE]" in bare_machine(*words, status=0)
    assert apt_calls() == []
