"""`functools.cached_property` as it is from Python 3.12 on: with no lock.

Before that, all instances of a class share one lock for each property. It slows the solver's many
small models by a few percent, and makes fits on different threads wait for each other.
"""

import functools
from typing import TYPE_CHECKING, Any


class _Unlocked(functools.cached_property):
    def __get__(self, instance: Any, owner: Any = None) -> Any:
        return (
            self
            if instance is None
            else vars(instance).setdefault(self.attrname, self.func(instance))
        )


if TYPE_CHECKING:
    from functools import cached_property as cached_property
else:
    cached_property = _Unlocked
