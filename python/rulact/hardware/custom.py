"""Users' own drivers and sources, named in a rig file as "module:name"."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module, invalidate_caches
from importlib.util import find_spec
from operator import attrgetter
from pathlib import Path
from typing import Any

from rulact.core.errors import InputError, RulactError

_DOTTED = r"[^\W\d]\w*(?:\.[^\W\d]\w*)*"


def check_import_path(driver: str, folder: Path) -> None:
    """See that the module is there, without running it."""
    if not re.fullmatch(f"{_DOTTED}:{_DOTTED}", driver) or ".py:" in driver:
        raise InputError(f'driver must be "module:name", such as "my_rig:Table"; not {driver!r}')
    package = re.split("[.:]", driver)[0]
    with _searching(folder):
        if package not in sys.modules and find_spec(package) is None:
            raise InputError(
                f"driver names the module {package}, which is not found: put {package}.py beside "
                "the rig file, or install it"
            )


def make_custom(driver: str, options: dict[str, Any], folder: Path) -> Any:
    """Call what `driver` names with the keywords in `options`."""
    module, _, name = driver.partition(":")
    try:
        with _searching(folder):
            return attrgetter(name)(import_module(module))(**options)
    except RulactError:
        raise
    except Exception as error:
        raise InputError(
            f"the driver {driver} could not be made ({type(error).__name__}: {error}): "
            "check its name, its options and its code"
        ) from error


@contextmanager
def _searching(folder: Path) -> Iterator[None]:
    # Last, so that a stray file beside the rig file cannot stand in for an installed module.
    sys.path.append(str(folder))
    invalidate_caches()
    try:
        yield
    finally:
        sys.path.remove(str(folder))
