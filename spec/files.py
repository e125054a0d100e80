"""Finds spec files and reads them."""

import codecs
import os
from pathlib import Path

from .. import models
from . import limits
from .diagnostics import CapError, Source, Span, did_you_mean, error

BUNDLED = Path(models.__file__).parent
# The case models as they were before they had announced changes and checks, for the specs that need them so.
EARLIER = BUNDLED / "earlier"

# UTF-32 comes first, since its mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def bundled_models() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUNDLED.glob("*.cap"))}


def find_model(model: str | os.PathLike[str]) -> Path:
    """The file at this path, or else the bundled model of this name."""
    name = os.fspath(model)
    if os.path.exists(name) and not os.path.isdir(name):
        return Path(name)
    bundled = bundled_models()
    if found := bundled.get(name.removesuffix(".cap")):
        return found
    close = did_you_mean(name, [*bundled, *_specs_in(Path(name).parent)])
    cure = close or f"give the path of a .cap file, or a bundled model: {', '.join(bundled)}"
    if os.path.isdir(name):
        raise error(f"`{name}` is a folder, not a model", cure=cure)
    raise error(f"there is no file or bundled model `{name}`", cure=cure)


def is_bundled(source: Source) -> bool:
    return BUNDLED in Path(source.name).parents


def find_include(name: str, folder: Path, span: Span, earlier: bool = False) -> Path:
    for path in (folder / name, *[EARLIER / name] * earlier, BUNDLED / name):
        if os.path.isfile(path):
            return path
    known = [(Path(name).parent / Path(path).name).as_posix() for path in _specs_in((folder / name).parent)]
    known += [
        path.relative_to(BUNDLED).as_posix() for path in BUNDLED.rglob("*.cap") if EARLIER not in path.parents
    ]
    cure = did_you_mean(name, known) or "give a path from the folder of the including file"
    raise error(f"there is no file `{name}` beside this one or among the bundled models", span, cure)


def _specs_in(folder: Path) -> list[str]:
    try:
        return [str(path) for path in sorted(folder.glob("*.cap")) if path.is_file()]
    except (OSError, ValueError):
        return []


def read_bytes(path: Path, span: Span | None = None) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except OSError as problem:
        raise error(
            f"cannot read {path}: {problem.strerror}", span, "check the path and its permissions"
        ) from None
    if len(content) > limits.FILE_BYTES:
        raise too_large(str(path))
    return content


def too_large(name: str) -> CapError:
    return error(
        f"{name} is larger than the file size limit of {limits.FILE_BYTES:,} bytes",
        cure="keep data in tables, or split the spec with `include`",
    )


def encoding_of(content: bytes) -> str:
    return next((encoding for mark, encoding in _MARKS.items() if content.startswith(mark)), "utf-8")


def decode(content: bytes, name: str) -> Source:
    try:
        text = content.decode(encoding_of(content))
    except UnicodeDecodeError as problem:
        line = content.count(b"\n", 0, problem.start) + 1
        message = f"this is not {problem.encoding.upper()} text"
        raise error(message, cure="save the spec as UTF-8", place=f"{name}:{line}") from None
    if "\0" in text:
        raise error("this is not a text file", cure="give a .cap file, saved as UTF-8", place=name)
    return text_source(text, name)


def text_source(text: str, name: str) -> Source:
    """The text with plain line ends and no byte order mark."""
    return Source(name, text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))


def read_source(path: Path, span: Span | None = None) -> Source:
    return decode(read_bytes(path, span), str(path))
