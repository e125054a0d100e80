"""What every suite works with: the options, the data, the journal of runs, and the checks made so far."""

import contextlib
import json
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from benchmarks.datasets import Datasets
from benchmarks.measuring import measure
from benchmarks.reporting import setting

NOT_RUN = "not run"


@dataclass(frozen=True)
class Run:
    """`key` names the run in the journal. `command` is called for only if the run takes place."""

    key: dict
    command: object
    timeout: float


@dataclass
class Bench:
    options: object
    faults: list[str] = field(default_factory=list)
    planned: list[Run] = field(default_factory=list)

    def __post_init__(self):
        self.datasets = Datasets(self.options.out / "data")
        self._journal = self.options.journal
        self._lock, self._cancelled = threading.Lock(), threading.Event()
        records = list(_read(self._journal))
        self.settings = [record["setting"] for record in records if "setting" in record]
        self._recalled = {_name(record["key"]): record for record in records if "key" in record}
        if not (self.options.list or self.options.tabulate):
            self.settings.append(setting())
            self._save({"setting": self.settings[-1]})

    def chosen(self, option, members, quick=None):
        """The members that a filter lets through. With no filter, all of them, or the few of a quick run."""
        asked = getattr(self.options, option) or (quick if self.options.quick else None)
        return [member for member in members if asked is None or member in asked]

    def wants(self, model, data):
        return bool(self.chosen("models", [model]) and self.chosen("data", [data]))

    def run(self, run, parallel=1):
        """The run's figures: from the journal if it has them, else measured and added to it at once."""
        self.planned.append(run)
        known = self._recalled.get(_name(run.key))
        if known and (self.options.tabulate or known.get("failure") != "failed"):
            return self._checked(known)
        if self.options.list or self.options.tabulate:
            return {"key": run.key, "failure": NOT_RUN}
        with self._lock:
            command = run.command()
        figures = measure(command, run.timeout, self.options.memory_limit * 1e9, self._cancelled)
        if self._cancelled.is_set():
            raise KeyboardInterrupt
        record = {"key": run.key, "parallel": parallel, **figures}
        self._save(record)
        print(f"{spell(run.key)}: {record['wall']:.2f} s", record.get("failure", ""), file=sys.stderr)
        return self._checked(record)

    def run_together(self, runs):
        """Runs that use one core each, `--parallel` at a time."""
        parallel = min(self.options.parallel, len(runs))
        if parallel <= 1:
            return [self.run(run) for run in runs]
        with ThreadPoolExecutor(parallel) as pool:
            try:
                return list(pool.map(lambda run: self.run(run, parallel), runs))
            except KeyboardInterrupt:
                self._cancelled.set()
                raise

    def _checked(self, record):
        if record.get("failure") == "failed":
            last_words = " ".join(record["stderr"].splitlines()[-2:])
            self.faults.append(f"{spell(record['key'])} failed: {last_words}")
        return record

    def _save(self, record):
        with self._lock:
            self._journal.parent.mkdir(parents=True, exist_ok=True)
            with self._journal.open("ab+") as file:
                file.seek(max(0, file.tell() - 1))
                cut_off = file.read(1) not in (b"", b"\n")
                file.write(b"\n" * cut_off + json.dumps(record).encode() + b"\n")


def spell(key):
    return " ".join(f"{name}={value}" for name, value in key.items())


def _read(journal):
    for line in journal.read_text().splitlines() if journal.exists() else []:
        # A run that was killed may have left half a line.
        with contextlib.suppress(ValueError):
            yield json.loads(line)


def _name(key):
    return json.dumps(key, sort_keys=True)
