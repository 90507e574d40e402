"""Gives a constructor or a function the keywords of a `Settings` class."""

import inspect
import textwrap
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from rulact.settings.declare import REQUIRED, Setting, Settings, with_declared_names

T = TypeVar("T")
_P = inspect.Parameter


def takes(
    group: type[Settings], *, positional: int = 0
) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """Callers give the group's keywords, and the function gets them, checked, as `settings`.

    The first `positional` of them may be given in order. The function's other parameters stay.
    Its signature and its docstring list them all, for `help`.
    """

    def decorate(function: Callable[..., T]) -> Callable[..., T]:
        declared, own = group.declared(), list(inspect.signature(function).parameters.values())
        at = [parameter.name for parameter in own].index("settings")
        own[at : at + 1] = [
            _P(
                name,
                _P.POSITIONAL_OR_KEYWORD if index < positional else _P.KEYWORD_ONLY,
                default=_P.empty if rule.default is REQUIRED else rule.default,
                annotation=_P.empty if rule.kind is Any else rule.kind,
            )
            for index, (name, rule) in enumerate(declared.items())
        ]
        signature = inspect.Signature(sorted(own, key=lambda parameter: parameter.kind))
        rules = {one.name: Setting(None, "", name=one.name) for one in own if one.name != "self"}
        rules |= declared

        @wraps(function)
        def call(*args: Any, **keywords: Any) -> T:
            given = signature.bind_partial(*args, **with_declared_names(keywords, rules)).arguments
            values = {name: given.pop(name) for name in declared if name in given}
            return function(settings=group(**values), **given)

        call.__signature__ = signature  # type: ignore[attr-defined]
        lines = [_described(rule) for rule in declared.values()]
        call.__doc__ = "\n".join([inspect.cleandoc(function.__doc__ or ""), "", *lines]).strip()
        return call

    return decorate


def _described(rule: Setting) -> str:
    notes = "; ".join(filter(None, [rule.unit, rule.limits, rule.alias and f"also {rule.alias}"]))
    text = f"{rule.name}: {rule.help}" + (f" ({notes})" if notes else "")
    return textwrap.fill(text, 88, subsequent_indent="    ")
