"""What a sweep is asked to solve: scenarios from a file, and from `--vary`."""

import itertools
import math
import os
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ....compiler.bind.catalog import Setting
from ....spec.diagnostics import did_you_mean, error
from ....spec.files import BUNDLED, read_source

_MOST_SCENARIOS = 10_000
_LINES = "fix", "change"
_KEYS = {
    "name": "text",
    "description": "text",
    "model": "text",
    "data": "text",
    "strategy": "text",
    "set": "a table of numbers or labels, such as { lead = 2 }",
    "scale": "a table of finite numbers, such as { cost = 1.5 }",
    "fix": 'a list of lines, such as ["open[s] = 1"]',
    "change": 'a list of lines, such as ["demand[i] *= 1.1"]',
}


@dataclass(frozen=True)
class Scenario:
    """How one solve departs from the sweep's own. `model` and `data` are looked for in `folder` first."""

    name: str
    description: str = ""
    model: str = ""
    data: str = ""
    strategy: str = ""
    set: Mapping[str, Setting] = field(default_factory=dict)
    scale: Mapping[str, float] = field(default_factory=dict)
    fix: Sequence[str] = ()
    folder: Path = Path()
    change: Sequence[str] = ()

    def locate(self, name: str) -> str:
        return str(self.folder / name) if os.path.exists(self.folder / name) else name


def bundled_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUNDLED.glob("studies/*/*.toml"))}


def read_scenarios(name: str) -> list[Scenario]:
    """From the file at this path, or else the bundled one of this name."""
    bundled = bundled_studies()
    path = Path(name) if os.path.isfile(name) else bundled.get(name.removesuffix(".toml"))
    if path is None:
        cure = f"{did_you_mean(name, bundled)} give a .toml file, or one of: {', '.join(bundled)}"
        raise error(f"there is no scenario file `{name}`", cure=cure.strip())
    try:
        content = tomllib.loads(read_source(path).text)
    except (tomllib.TOMLDecodeError, RecursionError) as fault:
        raise error(f"this is not TOML: {fault}", cure="correct the file", place=str(path)) from None
    tables, cure = content.pop("scenario", None), "begin each scenario with `[[scenario]]`"
    if content:
        raise error(f"`{next(iter(content))}` is outside any scenario", cure=cure, place=str(path))
    if not tables or not isinstance(tables, list) or not all(isinstance(each, dict) for each in tables):
        raise error("this has no list of scenarios", cure=cure, place=str(path))
    return [_scenario(table, path, number) for number, table in enumerate(tables, 1)]


def _scenario(table: dict[str, Any], path: Path, number: int) -> Scenario:
    place = f"{path}, scenario {number}"
    table |= {key: [table[key]] for key in _LINES if isinstance(table.get(key), str)}
    for key, value in table.items():
        if key not in _KEYS:
            cure = did_you_mean(key, _KEYS) or f"the keys are {', '.join(_KEYS)}"
            raise error(f"a scenario has no `{key}`", cure=cure, place=place)
        if not _is_sound(key, value):
            raise error(f"`{key}` cannot be {value!r}", cure=f"give {_KEYS[key]}", place=place)
    if not table.get("name", "").strip():
        raise error("this scenario has no name", cure='add a line `name = "..."`', place=place)
    settings = {name: str(int(v)) if isinstance(v, int) else v for name, v in table.pop("set", {}).items()}
    return Scenario(**table, set=settings, folder=path.parent)


def _is_sound(key: str, value: object) -> bool:
    if key in _LINES:
        return isinstance(value, list) and all(isinstance(line, str) for line in value)
    if key == "set":
        return isinstance(value, dict) and all(isinstance(v, str | int | float) for v in value.values())
    if key == "scale":
        return isinstance(value, dict) and all(
            type(v) in (int, float) and abs(v) < 1e300 for v in value.values()
        )
    return isinstance(value, str)


def combine(listed: Sequence[Scenario], varied: Sequence[tuple[str, Sequence[str]]]) -> list[Scenario]:
    """Each listed scenario, if there are any, with every combination of the varied values."""
    names = [name for name, _ in varied]
    if not listed and not varied:
        raise error("there is nothing to sweep", cure="give `--vary NAME=V1,V2` or `--scenarios FILE`")
    for name, values in varied:
        if names.count(name) > 1:
            raise error(f"`{name}` is varied twice", cure=f"list its values once: --vary {name}=V1,V2")
        if not values or not all(values):
            raise error(f"`{name}` is varied over an empty value", cure=f"write --vary {name}=V1,V2")
    count = max(len(listed), 1) * math.prod(len(values) for _, values in varied)
    if count > _MOST_SCENARIOS:
        message = f"this makes {count:,} scenarios, and the limit is {_MOST_SCENARIOS:,}"
        raise error(message, cure="vary fewer values at once")
    scenarios: dict[str, Scenario] = {}
    for scenario in listed or [Scenario("")]:
        for values in itertools.product(*(dict.fromkeys(values) for _, values in varied)):
            settings = dict(zip(names, values, strict=True))
            name = ",".join(filter(None, [scenario.name, *map("=".join, settings.items())]))
            if name in scenarios:
                raise error(f"two scenarios are named `{name}`", cure="give each a name of its own")
            scenarios[name] = replace(scenario, name=name, set={**scenario.set, **settings})
    return list(scenarios.values())
