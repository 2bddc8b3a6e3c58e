"""The settings that docs/operations.md shows, so that tests try what the manual says."""

import re

from .build import SOURCE


def recipe(title: str) -> str:
    """The one fenced block whose first line holds `title`."""
    manual = (SOURCE / "docs/operations.md").read_text()
    blocks: list[str] = re.findall(r"^```\w+\n(.*?)^```", manual, re.DOTALL | re.MULTILINE)
    [found] = [block for block in blocks if title in block.splitlines()[0]]
    return found


def settings_of(text: str) -> dict[str, list[str]]:
    """As the namepoold fixture takes them."""
    settings: dict[str, list[str]] = {}
    for key, value in re.findall(r"^([\w-]+) = (.*)", text, re.MULTILINE):
        settings.setdefault(key.replace("-", "_"), []).append(value)
    return settings
