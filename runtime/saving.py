"""Results on disk."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

from caplang.compiler.data.writing import write_csv
from caplang.runtime import folders
from caplang.runtime.result import FORMAT_VERSION, Result
from caplang.spec.diagnostics import error
from caplang.spec.program import Program

SUMMARY = "summary.json"
HISTORY = "history.json"


def check_target(program: Program, path: str | os.PathLike[str]) -> None:
    """Refuse, before any time is spent, a path that the result could not be saved to."""
    tables = [f"{name}.csv" for name in (*program.variables, *program.expressions)]
    folders.check_writable(Path(path), [SUMMARY, HISTORY, *tables])


def save(result: Result, path: str | os.PathLike[str]) -> None:
    with folders.replacing(Path(path)) as folder:
        for name in result:
            write_csv(folder / f"{name}.csv", result.table(name))
        _write_json(folder / HISTORY, [asdict(event) for event in result.history])
        _write_json(folder / SUMMARY, result.summary())


def read_summary(path: str | os.PathLike[str]) -> dict[str, Any]:
    folder = Path(path)
    folders.recover(folder)
    try:
        summary = dict(json.loads((folder / SUMMARY).read_text(encoding="utf-8-sig")))
        version = int(summary["format_version"])
    except (OSError, ValueError, TypeError, KeyError) as fault:
        cure = "name a folder that `cap solve -o` wrote"
        raise error(f"`{folder}` has no readable {SUMMARY}", cure=cure) from fault
    if version > FORMAT_VERSION:
        message = f"`{folder}` has format version {version}, and this release reads up to {FORMAT_VERSION}"
        raise error(message, cure="upgrade caplang")
    return summary


def _write_json(path: Path, content: object) -> None:
    path.write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
