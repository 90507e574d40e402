"""`gr-rulact examples`: copy the example flowgraphs, rig files and data out of the installation."""

import argparse
import shutil
from pathlib import Path

import rulact
from rulact.cli import report
from rulact.core.errors import InputError, MissingDependencyError

_LEFT_OUT = {"out", "__pycache__", ".gitignore"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="where to put them; it is made if need be")
    parser.add_argument("--overwrite", action="store_true", help="replace copies that differ")
    report.add_json_flag(parser)


def run(args: argparse.Namespace) -> None:
    source, target = examples_folder(), Path(args.folder).expanduser()
    names = [path.relative_to(source) for path in sorted(source.rglob("*")) if path.is_file()]
    names = [name for name in names if not _LEFT_OUT & set(name.parts)]
    if source in target.resolve().parents:
        raise InputError(f"{target} is inside the examples themselves: choose another folder")
    wanted = [name for name in names if not _same(source / name, target / name)]
    changed = [name for name in wanted if (target / name).exists()]
    if changed and not args.overwrite:
        raise InputError(
            f"{target / changed[0]} exists and differs from the example, so nothing was copied: "
            "choose another folder, or add --overwrite"
        )
    for name in wanted:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source / name, target / name)
    if args.json:
        report.print_json({"folder": str(target), "files": [name.as_posix() for name in names]})
    else:
        print(f"{len(names)} example files are in {target}")


def examples_folder() -> Path:
    """In a checkout, or under the prefix of pip or CMake."""
    package = Path(rulact.__file__).resolve().parent
    places = [package.parents[1] / "examples"]
    for place in places + [prefix / "share/gr-rulact/examples" for prefix in package.parents]:
        if (place / "rigs").is_dir():
            return place
    raise MissingDependencyError("this installation has no examples: install gr-rulact again")


def _same(example: Path, copy: Path) -> bool:
    return copy.is_file() and copy.read_bytes() == example.read_bytes()
