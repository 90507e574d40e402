import sys

import numpy as np
import pytest

from support.installs import SYSTEM_PYTHON, check_installation, check_synth, doctor, run

pytestmark = pytest.mark.timeout(1200)  # a first run downloads NumPy, SciPy and Matplotlib


@pytest.fixture(scope="module")
def wheel(sources, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", sources, cwd=folder)
    (built,) = folder.glob("*.whl")
    return built


def install(prefix, *requirements, system_packages):
    options = ["--without-pip"] + ["--system-site-packages"] * system_packages
    run(SYSTEM_PYTHON, "-m", "venv", *options, prefix, cwd=prefix.parent)
    pip = [sys.executable, "-m", "pip", "--python", prefix / "bin" / "python"]
    run(*pip, "install", "--no-compile", *requirements, cwd=prefix.parent)
    return prefix


def test_wheel(wheel, tmp_path, home):
    prefix = install(tmp_path / "my env", wheel, f"numpy=={np.__version__}", system_packages=True)
    check_installation(prefix, tmp_path, home)


def test_git_url(sources, tmp_path, home):
    identity = "-c user.name=test -c user.email=test@example.org -c commit.gpgsign=false"
    for command in ("init", "add --all", f"{identity} commit --no-verify -m Sources"):
        run("git", *command.split(), cwd=sources)
    url = f"git+{sources.as_uri()}"
    prefix = install(tmp_path / "env", url, f"numpy=={np.__version__}", system_packages=True)
    check_installation(prefix, tmp_path, home)


def test_analysis_works_on_numpy_2_without_gnu_radio(wheel, tmp_path):
    prefix = install(tmp_path / "env", wheel, "numpy>=2", system_packages=False)
    program = prefix / "bin" / "gr-rulact"

    # One path from +y, written from the scan format's definition alone.
    axes = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [0.6, 0.8, 0], [0, 0.6, 0.8]])
    samples = np.exp(2j * np.pi * 0.47 * np.outer(axes[:, 1], np.arange(9) - 4))
    np.savez(tmp_path / "scan.npz", axes=axes, spacing=0.47, samples=samples)
    check_synth(program, tmp_path, None, "scan.npz", azimuth_deg=90, elevation_deg=0)

    refusal = run(program, "simulate", "--out", "new.npz", cwd=tmp_path, status=2).stderr
    assert "needs GNU Radio" in refusal and "Traceback" not in refusal

    checks = doctor(program, tmp_path)
    assert int(checks["numpy"]["detail"].split(".")[0]) >= 2
    assert checks["GNU Radio"]["status"] == "problem"
    assert "--system-site-packages" in checks["GNU Radio"]["cure"]
    assert f"numpy=={np.__version__}" in checks["GNU Radio"]["cure"]
    for name in ("msgspec", "scikit-rf", "h5py", "python-calamine"):
        assert checks[name]["status"] == "ok"
    assert checks["pyadi-iio"]["status"] == "absent"
