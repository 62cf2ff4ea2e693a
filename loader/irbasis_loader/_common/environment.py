"""Switches in the environment."""

import os


def switch(name: str) -> bool | None:
    """Whether the variable `name` is on; None if it is unset or empty."""
    value = os.environ.get(name, "").strip().lower()
    return value not in ("0", "false", "no", "off") if value else None
