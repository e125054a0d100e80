"""Creates new files, and never touches one that exists."""

import os
from collections.abc import Mapping
from pathlib import Path

from ....spec.diagnostics import error


def create_files(contents: Mapping[Path, bytes]) -> None:
    """Writes all of the files or none."""
    if taken := [path for path in contents if os.path.lexists(path)]:
        others = f", and so do {len(taken) - 1} more of the files" if len(taken) > 1 else ""
        raise error(f"`{taken[0]}` exists already{others}", cure="nothing was written; choose a new name")
    created: list[Path] = []
    for path, content in contents.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                created.append(path)
                file.write(content)
        except OSError as fault:
            for each in created:
                each.unlink()
            raise error(f"cannot write `{path}`: {fault.strerror}", cure="choose another place") from None
