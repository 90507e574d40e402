import site
from pathlib import Path

from support.installs import ROOT, SYSTEM_PYTHON, check_installation, clean_environment, run


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_build_test_install_and_uninstall(sources, tmp_path, home):
    build, prefix, env = tmp_path / "build", tmp_path / "my prefix", clean_environment(HOME=home)
    run("cmake", "-S", sources, "-B", build, f"-DCMAKE_INSTALL_PREFIX={prefix}", cwd=tmp_path)
    run("make", cwd=build)
    assert "0 tests failed out of 2" in run("ctest", "-V", cwd=build, env=env).stdout
    run("make", "install", cwd=build)
    check_installation(prefix, tmp_path, home)
    # This route brings only msgspec from PyPI, and the demo must do without the rest.
    run(prefix / "bin" / "gr-rulact", "demo", "--elements", "9", cwd=tmp_path)
    assert (tmp_path / "out" / "demo.png").is_file()

    users_own = prefix / "share" / "gr-rulact" / "examples" / "mine.grc"
    users_own.touch()
    run("make", "uninstall", cwd=build)
    assert files_in(prefix) == [users_own]
    assert not list(prefix.rglob("rulact")) + list(prefix.rglob("msgspec")), (
        "an empty folder would still import"
    )


def test_the_default_prefix_needs_no_settings(sources, tmp_path):
    from gnuradio import gr

    build, stage = tmp_path / "build", tmp_path / "stage"
    run("cmake", "-S", sources, "-B", build, cwd=tmp_path)
    run("make", "install", f"DESTDIR={stage}", cwd=build)

    def installed(pattern):
        (path,) = stage.rglob(pattern)
        return str(Path("/", path.parent.relative_to(stage)))

    assert installed("rulact_receiver.block.yml") in gr.prefs().get_string(
        "grc", "global_blocks_path", ""
    ).split(":")
    assert str(Path(installed("simulation.py")).parent) in site.getsitepackages()
    run("make", "uninstall", f"DESTDIR={stage}", cwd=build)
    assert files_in(stage) == []


def test_a_python_without_gnu_radio_is_refused(tmp_path):
    (tmp_path / "gnuradio.py").write_text("raise ImportError")
    env = clean_environment(PYTHONPATH=tmp_path)
    option = f"-DPYTHON_EXECUTABLE={SYSTEM_PYTHON}"
    done = run("cmake", "-S", ROOT, "-B", "build", option, cwd=tmp_path, env=env, status=1)
    assert "apt install gnuradio" in " ".join(done.stderr.split())
