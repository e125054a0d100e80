"""GNU MathProg. In place of a folder of tables, it is given the data file that `mathprog_data` wrote."""

import re
import subprocess
from dataclasses import dataclass

from benchmarks.contenders import FOLDER
from benchmarks.contenders.loaded import InFile, scratch_mps


def capacity(data):
    return ["glpsol", "--check", "--model", FOLDER / "capacity.mod", "--data", data]


def sourcing(data):
    return ["glpsol", "--check", "--model", FOLDER / "sourcing.mod", "--data", data]


def _run(command):
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(" ".join(done.stdout.splitlines()[-3:]))
    rows, columns, nonzeros, costs = map(int, re.findall(r"^Number of .*= *(\d+)$", done.stdout, re.M))
    # GLPK counts the objective as a row.
    return rows - 1, columns, nonzeros - costs


@dataclass
class Checked:
    command: list
    sizes: tuple[int, int, int]

    def size(self):
        return self.sizes

    def optimum(self):
        return write(self.command).optimum()


def check(command):
    return Checked(command, _run(command))


def write(command):
    return InFile(scratch_mps(), _run([*command, "--wfreemps", scratch_mps()]))
