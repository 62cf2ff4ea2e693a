"""What importlib.metadata reports about a peer whose interface is served."""

import os
from importlib.metadata import Distribution
from pathlib import Path
from typing import Any


class ServedDistribution(Distribution):
    def __init__(self, name: str, version: str) -> None:
        self._text = (
            f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
            f"Summary: The interface of {name}, served by irbasis-data\n"
        )

    def read_text(self, filename: str) -> str | None:
        return self._text if filename == "METADATA" else None

    def locate_file(self, path: str | os.PathLike[str]) -> Any:
        return Path(__file__).parent / path
