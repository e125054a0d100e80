"""The data sets that ship with the package."""

from pathlib import Path

from ....spec.files import BUNDLED


def bundled_data() -> dict[str, Path]:
    """The folder of each bundled data set, by name."""
    return {
        folder.name: folder
        for group in ("case", "gallery")
        for folder in sorted((BUNDLED / group).glob("*"))
        if any(folder.glob("*.csv"))
    }
