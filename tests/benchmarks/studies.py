"""Studies against their parts: a sweep on two workers and on one, and a roll against a direct solve."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def _cap(*arguments):
    """The wall time of a command, and its summary."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "caplang", *arguments, "--json", "-o", Path(scratch) / "out"]
        began = time.monotonic()
        ran = subprocess.run(command, capture_output=True, text=True)
        seconds = time.monotonic() - began
    if ran.returncode:
        raise RuntimeError(f"cap {' '.join(arguments)} failed:\n{ran.stderr}")
    return seconds, json.loads(ran.stdout)


def _row(what, seconds, reference, target):
    ratio = seconds / reference
    verdict = "met" if ratio <= target else "missed"
    return f"| {what} | {seconds:.1f} | {reference:.1f} | {ratio:.2f} | {target} | {verdict} |"


def main(quick: bool) -> str:
    family = "tiny" if quick else "vans"
    grid = "sweep", "capacity", family, "--vary", "shift_lead=3,4,5,6", "--vary", "rate_lead=6,8"
    (one, serial), (two, parallel) = (_cap(*grid, "--jobs", jobs) for jobs in "12")
    for a, b in zip(serial["scenarios"], parallel["scenarios"], strict=True):
        if a["objective"] < b["bound"] - 1 or b["objective"] < a["bound"] - 1:
            raise RuntimeError(f"one worker and two contradict each other on {a['name']}")
    direct, _ = _cap("solve", "capacity", family, "--strategy", "direct", "--jobs", "1")
    rolled, _ = _cap("roll", "capacity", family, "--steps", "12", "--error", "normal:0.1", "--jobs", "1")
    return "\n".join(
        [
            "## Studies",
            "",
            f"`capacity` on `{family}` at the default gap, in wall seconds of one run each.",
            "The roll has drawn forecasts and one core, and includes its baseline and closing solve.",
            "",
            "| measure | seconds | reference | ratio | at most | target |",
            "| --- | --- | --- | --- | --- | --- |",
            _row("eight scenarios on two workers, over one worker", two, one, 0.6),
            _row("twelve rolling steps, over one direct solve", rolled, direct, 6),
        ]
    )


if __name__ == "__main__":
    print(main("--quick" in sys.argv[1:]))
