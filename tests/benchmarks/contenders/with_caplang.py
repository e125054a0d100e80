"""caplang, by the routes of `cap solve` and `cap compile`."""

from dataclasses import dataclass

import highspy

from benchmarks.contenders import FOLDER
from benchmarks.contenders.loaded import GAP, InFile, scratch_mps
from caplang.compiler.emit import files
from caplang.compiler.emit.compiled import Compiled
from caplang.compiler.ir.problem import Problem
from caplang.compiler.pipeline import bind, compile_model
from caplang.runtime.solvers.highs import Highs
from caplang.runtime.solvers.job import Job, Solver, Watcher
from caplang.spec.loader import load_program


def compiled(spec, folder):
    return Compiled(compile_model(bind(load_program(spec), folder)))


def capacity(folder):
    return compiled("capacity", folder)


def sourcing(folder):
    return compiled(FOLDER / "sourcing.cap", folder)


@dataclass
class InSession:
    session: Highs
    problem: Problem

    def size(self):
        return self.problem.rows, self.problem.columns, self.problem.matrix.nnz

    def optimum(self):
        highspy.Highs.resetThreadScheduler(True)
        return self.problem.value(self.session.solve(Job(self.problem, gap=GAP), Watcher()).x)


def load(compiled):
    session, problem = Highs(Solver()), Problem.of(compiled.read())
    if not session._load(problem):
        raise RuntimeError("HiGHS refused the model")
    return InSession(session, problem)


def write(compiled):
    files.write(model := compiled.read(), scratch_mps(), False)
    return InFile(scratch_mps(), (model.rows, model.columns, model.matrix().nnz))
