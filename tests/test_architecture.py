"""Imports run one way, and light commands stay light."""

import ast
import subprocess
import sys
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import rulact
from rulact.cli import COMMANDS
from rulact.moved import MOVED

PACKAGE = Path(rulact.__file__).parent
LAYERS = [
    {"core", "moved"},
    {"commands"},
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
CORE_LAYERS = [
    {"errors", "cached"},
    {"checks", "findings"},
    {"array"},
    {"model"},
    {"estimation"},
    {"delay"},
    {"spectrum", "sparse", "emitters", "wideband", "calibrate"},
    {"diagnosis"},
    {"sparse_fusion", "wideband_fusion"},
    {"pipeline"},
]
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
        if bad:
            wrong.append(f"{file.relative_to(PACKAGE)} imports {name}")
    assert wrong == []


def module_imports():
    """Each module's own imports, wherever in it they stand, as tuples of names."""

    def parts(file):
        return file.relative_to(PACKAGE).with_suffix("").parts

    known = {tuple(p for p in parts(file) if p != "__init__") for file in PACKAGE.rglob("*.py")}
    for file, _, name in imports():
        top, *target = name.split(".")
        if top == "rulact":
            target = tuple(target if tuple(target) in known else target[:-1])
            yield tuple(part for part in parts(file) if part != "__init__"), target


def test_no_modules_import_each_other():
    graph = defaultdict(set)
    for source, target in module_imports():
        graph[source] |= {target} - {source}
    assert len(list(TopologicalSorter(graph).static_order())) > 200  # it raises on a circle


def test_the_folders_of_core_import_one_way():
    rank = {name: rank for rank, names in enumerate(CORE_LAYERS) for name in names}
    pairs = {(a[1], b[1]) for a, b in module_imports() if a[:1] == ("core",) and a[1] != b[1]}
    assert [(a, b) for a, b in pairs if rank[a] <= rank[b]] == []


def test_the_simulator_and_the_readers_use_no_estimator():
    estimators = {"response", "estimation", "sparse", "emitters", "diagnosis", "pipeline"}
    pairs = (pair for pair in module_imports() if pair[0][:1] in (("channel",), ("files",)))
    assert [pair for pair in pairs if estimators & set(pair[1])] == []


def test_no_text_or_list_is_multiplied_by_a_condition():
    def is_condition(node):
        is_bool = isinstance(node, ast.Call) and getattr(node.func, "id", "") == "bool"
        return is_bool or isinstance(node, ast.Compare | ast.BoolOp | ast.UnaryOp)

    def is_text_or_list(node):
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
        return is_text or isinstance(node, ast.JoinedStr | ast.List)

    products = [
        f"{file.name}:{node.lineno}"
        for file in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(getattr(node, "op", None), ast.Mult) and isinstance(node, ast.BinOp)
        if is_text_or_list(node.left) and is_condition(node.right)
    ]
    assert products == []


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
    for name in (Path(__file__).parent / "fixtures" / "released_modules.txt").read_text().split():
        module = import_module(name)
        assert hasattr(module, "__path__") or module is import_module(MOVED.get(name, name))
