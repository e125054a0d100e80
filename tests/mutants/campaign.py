"""Try each mutant in a fork of one warm process, on the checks that run its line, likeliest killer first."""

import argparse
import hashlib
import json
import os
import pickle
import resource
import signal
import time
import tomllib
import warnings
from collections import Counter

import pytest

from mutants.checks import Example, GeneratedSpec
from mutants.mutations import ROOT, module_of, mutants_of
from support.families import SPECS_IN_TESTS
from support.planting import functions_in, planted

_SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["mutants"]
_RECORD = ROOT / "tests/mutants/survivors.toml"
_PROGRESS = ROOT / "build/mutants"
_MOST_BYTES = 4 << 30


def main(arguments):
    parser = argparse.ArgumentParser(prog="make mutants ARGS=", description=__doc__)
    parser.add_argument("parts", nargs="*", help="only the files whose paths hold one of these")
    parser.add_argument("--specs", type=int, default=40, help="the most generated specs for each mutant")
    parser.add_argument("--retry", action="store_true", help="try the survivors that have no reason again")
    campaign = _Campaign(parser.parse_args(arguments))
    os.nice(10)
    tests = [str(ROOT / file) for file in _matching(_SETTINGS["tests"])]
    return pytest.main([*tests, "-qqs", "--tb=native", "--disable-warnings"], [campaign]) or campaign.report()


def _matching(patterns):
    return [path.relative_to(ROOT).as_posix() for pattern in patterns for path in sorted(ROOT.glob(pattern))]


def _digest(files):
    return hashlib.sha1(b"".join((ROOT / file).read_bytes() for file in files)).hexdigest()[:12]


class _Campaign:
    """A pytest plugin, so that the examples keep their fixtures and parameters."""

    def __init__(self, options):
        self._options, every_file = options, _matching(_SETTINGS["files"])
        self._files = {module_of(file).__file__: file for file in every_file}
        self._mutants = {
            file: list(mutants_of(file))
            for file in every_file
            if any(part in file for part in options.parts or [""])
        }
        self._explained = {
            (file, name)
            for file, groups in tomllib.loads(_RECORD.read_text("utf-8")).items()
            for group in groups
            for name in group["mutants"]
        }
        self._outcomes, self._kills = {}, Counter()
        _PROGRESS.mkdir(parents=True, exist_ok=True)

    def pytest_runtestloop(self, session):
        if session.testsfailed:
            return True
        examples, specs = [Example(item, self._files) for item in session.items], self._generated_specs()
        for file, mutants in self._mutants.items():
            # An edit of the file starts it afresh.
            saved = _PROGRESS / f"{file.replace('/', '-')}-{_digest([file])}.json"
            outcomes = self._outcomes[file] = json.loads(saved.read_text()) if saved.exists() else {}
            functions_in(module_of(file).__file__)
            started = time.monotonic()
            for mutant in mutants:
                if mutant.name not in outcomes or (self._options.retry and self._is_open(mutant)):
                    outcomes[mutant.name] = self._try(mutant, examples, specs)
                    saved.with_suffix(".new").write_text(json.dumps(outcomes, indent=0))
                    saved.with_suffix(".new").replace(saved)
            print(f"{file}: {len(mutants)} mutants in {time.monotonic() - started:.0f} s", flush=True)
        return True

    def _generated_specs(self):
        """Tracing them all takes minutes, so it is kept until a source changes."""
        sources = [*self._files.values(), *_matching(["tests/support/generated*.py", "tests/*/families.py"])]
        saved = _PROGRESS / f"specs-{_digest(sources)}.pickle"
        if not saved.exists():
            seeds = [(family, seed) for family, count in SPECS_IN_TESTS.items() for seed in range(count)]
            saved.write_bytes(pickle.dumps([GeneratedSpec(*each, self._files) for each in seeds]))
        return pickle.loads(saved.read_bytes())

    def _try(self, mutant, examples, specs):
        lines = {(mutant.file, line) for line in mutant.lines}

        def promise(check):
            return (self._kills[mutant.file, check.name] + 0.1) / check.seconds

        examples, specs = ([check for check in checks if check.lines & lines] for checks in (examples, specs))
        specs = _richest(specs, mutant.file)[: self._options.specs]
        for spec in specs:
            spec.prepare()
        checks = sorted(examples + specs, key=promise, reverse=True)
        answers = _in_a_fork(mutant, checks, lines)
        if len(answers) < len(checks):
            self._kills[mutant.file, checks[len(answers)].name] += 1
            return f"killed by {checks[len(answers)].name}"
        return f"changed {sum(answers)} of {len(specs)} models" if checks else "never run"

    def _is_open(self, mutant):
        killed = self._outcomes[mutant.file][mutant.name].startswith("killed")
        return not killed and (mutant.file, mutant.name) not in self._explained

    def report(self):
        totals = Counter()
        for file, mutants in self._mutants.items():
            for mutant in mutants:
                outcome = self._outcomes[file][mutant.name]
                if self._is_open(mutant):
                    print(f"{file}:{mutant.lines[0]} ({outcome}) {mutant.name}")
                totals["killed" if outcome.startswith("killed") else self._is_open(mutant)] += 1
        print(
            f"{totals.total():,} mutants: {totals['killed']:,} killed, {totals[False]:,} have a reason "
            f"in {_RECORD.relative_to(ROOT)}, {totals[True]:,} need a test or a reason"
        )
        return int(totals[True] > 0)


def _richest(specs, file):
    """By how much of the file each runs, with the families in turn. The quickest specs show the least."""
    ranks = Counter()

    def rank(spec):
        ranks[spec.family] += 1
        return ranks[spec.family]

    return sorted(sorted(specs, key=lambda spec: (-spec.depth[file], -len(spec.lines))), key=rank)


def _in_a_fork(mutant, checks, lines):
    """For each check that passes, whether its model changed. A failure, a crash or a hang ends the list."""
    read, write = os.pipe()
    if not (child := os.fork()):
        try:
            warnings.simplefilter("ignore")
            resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, _MOST_BYTES))
            with planted(module_of(mutant.file), mutant.source):
                for check in checks:
                    signal.setitimer(signal.ITIMER_PROF, 2 + 10 * check.seconds)
                    os.write(write, bytes([bool(check.run(lines))]))
        finally:
            os._exit(0)
    os.close(write)
    with open(read, "rb") as pipe:
        answers = pipe.read()
    os.waitpid(child, 0)
    return answers
