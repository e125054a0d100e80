"""CSV and TSV files, in whatever encoding and with whatever delimiter they were saved."""

import codecs
import csv
import io
import re
from itertools import groupby, islice
from pathlib import Path

import numpy as np

from ....spec.diagnostics import error
from ..table import Cell, Codes, Table, pooled, trimmed

# A label that a spreadsheet would run as a formula is written after an apostrophe.
FORMULA_LIKE = re.compile(r"'*[=+\-@\t\r]")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows-1252, with its five unassigned bytes kept so that any file decodes and can be encoded again.
_WINDOWS = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_OTHER_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949", "cp950")
_OLDER_CODE_PAGES = ("cp850", "cp437", "mac_roman")
_PADDED_DASH = re.compile(r'(?:^|[,;\t|]) *"? *- +(?:[",;\t|\r]|$)', re.MULTILINE)
_SAMPLE_LINES = 60
# Below this many characters, importing Arrow costs more than it saves.
_WORTH_ARROW = 1_000_000


def read_delimited(path: Path, content: bytes, encoding: str = "") -> Table:
    text, legacy = _decode(content, str(path), encoding)
    if declared := re.match(r'"?sep=(.)"?\r?\n', text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _delimiter(text[:100_000], path.suffix.lower())
    table = Table(path.stem, str(path), "text", delimiter=delimiter, legacy=legacy)
    table.is_bare = delimiter in ",\t" and not (legacy or declared or content.startswith(tuple(dict(_MARKS))))
    table.pads_dashes = "- " in text and bool(_PADDED_DASH.search(text))
    found = _split_by_arrow(text, delimiter) if len(text) > _WORTH_ARROW else None
    if found is None:
        lines = _split(text, delimiter, table.origin)
        found = pooled(lines)
        table.lengths = np.fromiter(map(len, lines), np.intp, len(lines))
    table.cells, table.grid = trimmed(*found)
    if "'" in text:
        table.cells = [unescaped(str(cell)) for cell in table.cells]
    table.rows, table.columns = (np.arange(1, size + 1) for size in table.grid.shape)
    return table


def other_decodings(text: str) -> list[str]:
    """What text that was read as Windows-1252 says in the other common code pages."""
    raw = bytes(_WINDOWS.index(letter) for letter in text)
    return [raw.decode(page, "replace") for page in _OTHER_CODE_PAGES + _OLDER_CODE_PAGES]


def unescaped(text: str) -> str:
    return text[1:] if text.startswith("'") and FORMULA_LIKE.match(text) else text


def _decode(raw: bytes, origin: str, stated: str) -> tuple[str, bool]:
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1")):
        cure = "give it the ending of its real format, or save it as CSV"
        raise error("this is a workbook or another binary file, not text", cure=cure, place=origin)
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    # A byte order mark outweighs an encoding that is stated for all the files.
    if stated and encoding is None:
        try:
            return raw.decode(stated).rstrip("\x1a"), False
        except UnicodeError as fault:
            row = raw.count(b"\n", 0, getattr(fault, "start", 0)) + 1
            cure = "correct `encoding` in the sources file"
            raise error(f"this is not {stated} text", cure=cure, place=f"{origin}, row {row}") from None
    even, odd = raw[:200:2].count(0), raw[1:200:2].count(0)
    if encoding is None and abs(even - odd) * 8 > len(raw[:200]):
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text, legacy = raw.decode(encoding or "utf-8"), False
    except UnicodeDecodeError:
        text, legacy = codecs.charmap_decode(raw, "strict", _WINDOWS)[0], True
    if "\0" in text or (legacy and encoding):
        row = text.count("\n", 0, max(text.find("\0"), 0)) + 1
        cure = "save it again as CSV UTF-8, with no NUL characters"
        raise error("the file is damaged, or is not text", cure=cure, place=f"{origin}, row {row}")
    return text.rstrip("\x1a"), legacy


def _delimiter(sample: str, suffix: str) -> str:
    """The delimiter that splits the longest run of lines evenly. A header breaks a run of decimal commas."""

    def evenness(delimiter: str) -> int:
        lines = islice(csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter), _SAMPLE_LINES)
        widths = groupby(len(line) for line in lines if line)
        return max((len(list(run)) for width, run in widths if width > 1), default=0)

    present = [mark for mark in "\t;,|" if mark in sample]
    if present == [","]:
        heading, *rest = sample.strip().splitlines()[:_SAMPLE_LINES]
        # One column of numbers, saved where the comma is no delimiter.
        if "," not in heading and all(re.fullmatch(r"[-+]?[\d.]+(,\d+)?", line) for line in rest):
            return ";"
        return "\t" if suffix == ".tsv" and "," not in heading else ","
    scores = {mark: evenness(mark) for mark in present}
    best = max(scores, key=scores.__getitem__, default=",")
    return best if scores.get(best) else ","


def _split(text: str, delimiter: str, origin: str) -> list[list[str]]:
    if '"' in text:
        # Space after a closing quote is padding, which the strict reader would refuse.
        edge = re.escape(delimiter)
        quoted = rf'((?:^|(?<={edge})) *"[^"]*(?:""[^"]*)*") *'
        text = re.sub(quoted, r"\1", text, flags=re.MULTILINE) if '" ' in text else text
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    lines: list[list[str]] = []
    try:
        lines.extend(reader)
    except csv.Error as fault:
        raise error(
            f"this row cannot be split into cells ({fault})",
            cure='close each quotation mark at the end of its cell, and write one inside a cell as ""',
            place=f"{origin}, row {len(lines) + 1}",
        ) from None
    return lines


def _split_by_arrow(text: str, delimiter: str) -> tuple[list[Cell], Codes] | None:
    """Splits a large file with no Python string for each cell. None unless it is a plain rectangle."""
    import pyarrow as pa
    import pyarrow.csv

    quoted = rf'(?<![^\n{re.escape(delimiter)}])"[^"\n]*"(?![^\r\n{re.escape(delimiter)}])'
    if '"' in text and '"' in re.sub(quoted, "", text):
        return None
    names = [str(number) for number in range(text.partition("\n")[0].count(delimiter) + 1)]
    pool, coded = pa.system_memory_pool(), pa.dictionary(pa.int32(), pa.string())
    try:
        columns = pyarrow.csv.read_csv(
            pa.BufferReader(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, coded)),
            memory_pool=pool,
        ).columns
    except pa.ArrowInvalid:
        return None
    # Built from buffers, since `pa.array` imports pandas.
    zeros = pa.py_buffer(bytes(8))
    blank = pa.DictionaryArray.from_buffers(
        coded, 1, [None, zeros], pa.StringArray.from_buffers(1, zeros, zeros)
    )
    chunks = [blank, *(chunk for column in columns for chunk in column.chunks)]
    encoded = pa.chunked_array(chunks).unify_dictionaries(pool).chunks
    codes = np.concatenate([np.from_dlpack(chunk.indices) for chunk in encoded[1:]], dtype=np.int32)
    return encoded[-1].dictionary.to_pylist(), codes.reshape(len(names), -1).T
