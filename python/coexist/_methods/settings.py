# SPDX-License-Identifier: GPL-3.0-or-later
"""The `settings` argument of `cancel`, as the dataclass that a method expects."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from . import SETTINGS


def method_settings(method: str, settings: Any) -> Any:
    """A method's settings from None, a dict of fields or an instance; None if it has none."""
    kind = SETTINGS.get(method)
    if settings is None:
        return None if kind is None else kind()
    if kind is None:
        if isinstance(settings, Mapping) and not settings:
            return None
        raise ValueError(f"settings must be None for method {method!r}, which has none")
    if isinstance(settings, kind):
        return settings
    if not isinstance(settings, Mapping):
        raise TypeError(
            f"settings for method {method!r} must be a {kind.__name__}, a dict of its fields or "
            f"None, not {type(settings).__name__}"
        )
    fields = [field.name for field in dataclasses.fields(kind)]
    for name in settings:
        if name not in fields:
            raise ValueError(
                f"settings has no field {name!r} for method {method!r}; it has {', '.join(fields)}"
            )
    return kind(**settings)
