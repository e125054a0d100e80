"""What a mutant must get past: the examples among the tests, and the generated specs that the tests run."""

import hashlib
import sys
import time
from collections import Counter
from contextlib import nullcontext
from functools import cached_property
from random import Random

import numpy as np
from _pytest.runner import runtestprotocol

from caplang.compiler.ground.grounding import ground
from caplang.compiler.ir.problem import Problem
from caplang.compiler.pipeline import bind
from caplang.compiler.reformulate.passes import linearize
from support.families import FAMILIES, sums_kept_whole


def trace(action, files):
    """The lines that an action runs in the files, each as a name and a number, and the seconds it takes."""
    lines, started = set(), time.process_time()

    def on_line(frame, event, _):
        lines.add((files[frame.f_code.co_filename], frame.f_lineno))
        return on_line

    sys.settrace(lambda frame, *_: on_line if frame.f_code.co_filename in files else None)
    try:
        action()
    finally:
        sys.settrace(None)
    return lines, time.process_time() - started


class Example:
    def __init__(self, item, files):
        self.name, self._item = item.nodeid, item
        self.lines, self.seconds = trace(lambda: self.run(set()), files)

    def run(self, lines):
        for report in runtestprotocol(self._item, log=False):
            assert not report.failed, f"{self.name}\n{report.longrepr}"


class GeneratedSpec:
    """Most mutants leave most linear models as they were, and then the property need not be checked again."""

    def __init__(self, family, seed, files):
        self.name, self.family, self._seed = f"{family} {seed}", family, seed
        self._grounding, _ = trace(lambda: self._ground_model, files)
        self._linearizing, _ = trace(lambda: self._original, files)
        self.lines, self.seconds = trace(self._check, files)
        self.depth = Counter(file for file, _ in self.lines)

    def __getstate__(self):
        return {name: value for name, value in vars(self).items() if name not in ("_drawn", "_ground_model")}

    def prepare(self):
        """Before the fork, so that every mutant shares the work."""
        return self._ground_model, self._drawn[0].trials

    def run(self, lines):
        """Returns whether the linear model has changed."""
        if lines & self._grounding:
            same = self._digest(self._ground()) == self._original
        else:
            same = self._digest(self._ground_model) == self._original if lines & self._linearizing else None
        if not same:
            self._check()
        return same is False

    @cached_property
    def _drawn(self):
        random = Random(self._seed)
        return FAMILIES[self.family].draw(random), random.getstate()

    def _check(self):
        (case, state), random = self._drawn, Random()
        random.setstate(state)
        FAMILIES[self.family].check(case, random)

    def _ground(self):
        case, _ = self._drawn
        return ground(bind(case.program, case.data))

    @cached_property
    def _ground_model(self):
        return self._ground()

    @cached_property
    def _original(self):
        return self._digest(self._ground_model)

    def _digest(self, model):
        with sums_kept_whole() if self.family == "sums" else nullcontext():
            model = linearize(model.copy())
        problem, inferred = Problem.of(model), model.inferred or model
        parts = problem.matrix.toarray(), *list(vars(problem).values())[1:], inferred.lower, inferred.upper
        return hashlib.sha1(b"".join(np.add(part, 0.0).tobytes() for part in parts)).digest()
