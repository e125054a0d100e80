"""Where a route ends: a model in HiGHS, or in a file."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

GAP = 1e-7


def scratch_mps():
    return Path(tempfile.gettempdir(), "model.mps")


def quiet_highs():
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


@dataclass
class InHighs:
    highs: object

    def size(self):
        return self.highs.getNumRow(), self.highs.getNumCol(), self.highs.getNumNz()

    def optimum(self):
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("mip_rel_gap", GAP)
        self.highs.setOptionValue("threads", 1)
        # HiGHS refuses to run if an earlier solve has left a pool of another size.
        self.highs.resetThreadScheduler(True)
        self.highs.run()
        status = self.highs.modelStatusToString(self.highs.getModelStatus())
        if status != "Optimal":
            raise RuntimeError(f"HiGHS ended with the status {status}")
        return self.highs.getObjectiveValue()


@dataclass
class InFile:
    path: Path
    sizes: tuple[int, int, int]

    def size(self):
        return self.sizes

    def optimum(self):
        highs = quiet_highs()
        highs.readModel(str(self.path))
        return InHighs(highs).optimum()
