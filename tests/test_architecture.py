"""Imports run one way, and light commands stay light."""

import ast
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import rulact
from rulact.cli import COMMANDS
from rulact.moved import MOVED

PACKAGE = Path(rulact.__file__).parent
LAYERS = [
    {"core", "moved"},
    {"design", "channel"},
    {"settings"},
    {"acquire"},
    {"files"},
    {"hardware", "net"},
    {"view"},
    {"study"},
    {"blocks"},
    {"graphs"},
    {"simulation"},
    {"cli"},
    {"__main__", "__init__"},
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}
# The only layers that may import each of these.
CONFINED = {
    "gnuradio": {"blocks", "graphs"},
    "pmt": {"blocks", "graphs"},
    "PyQt5": {"view"},
    "pyqtgraph": {"view"},
    "matplotlib": {"view", "study"},
    "pickle": set(),
}


def imports():
    for file in sorted(PACKAGE.rglob("*.py")):
        layer = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                yield from ((file, layer, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{file}: a relative import"
                yield from ((file, layer, f"{node.module}.{alias.name}") for alias in node.names)


def test_imports_run_towards_core():
    wrong = []
    for file, layer, name in imports():
        top, second = [*name.split("."), ""][:2]
        if top == "rulact":
            upwards = second not in ("", "__version__") and RANK.get(second, 99) >= RANK[layer]
            bad = upwards and second != layer
        elif layer == "core":
            bad = top not in {"numpy", "scipy", *sys.stdlib_module_names}
        else:
            bad = layer not in CONFINED.get(top, {layer})
        wrong += [f"{file.relative_to(PACKAGE)} imports {name}"] * bad
    assert wrong == []


def modules_after(code):
    script = f"import sys\n{code}\nprint(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    return {name.split(".")[0] for name in done.stderr.split()}


def test_help_imports_nothing_heavy():
    code = f"""
from contextlib import suppress
from rulact.cli import main
for words in [[], *([name] for name in {list(COMMANDS)})]:
    with suppress(SystemExit):
        main([*words, "--help"])
"""
    assert not modules_after(code) & {"scipy", "matplotlib", "gnuradio", "PyQt5"}


def test_synth_imports_neither_gnu_radio_nor_qt(tmp_path):
    scan = Path(__file__).parent / "fixtures" / "scan_v1.npz"
    words = ["synth", str(scan), "--out", str(tmp_path)]
    code = f"from rulact.cli import main\nassert not main({words})"
    loaded = modules_after(code)
    assert "matplotlib" in loaded
    assert not loaded & {"gnuradio", "pmt", "PyQt5", "pyqtgraph"}


def test_every_released_module_path_still_imports():
    for old, new in MOVED.items():
        module = import_module(old)
        assert hasattr(module, "__path__") or module is import_module(new)
