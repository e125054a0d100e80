"""A closed or broken standard stream changes neither the exit status nor the other stream."""

import json
import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs a shell and /dev/full")

CAP = sys.executable, "-m", "caplang"
INTERRUPTED = (
    sys.executable,
    "-c",
    "import signal; from caplang.interface import cli\n"
    "from caplang.interface.commands import check\n"
    "check.run = lambda _: print('so far') or signal.default_int_handler(signal.SIGINT, None)\n"
    "cli.run()",
)
COMMANDS = {
    "help": ((*CAP, "--help"), 0),
    "long output": ((*CAP, "render", "capacity"), 0),
    "plan": ((*CAP, "solve", "one.cap", "--json"), 0),
    "no plan": ((*CAP, "solve", "one.cap", "--json", "--set", "least=2"), 1),
    "fault": ((*CAP, "check", "missing.cap"), 2),
    "usage": ((*CAP, "check"), 2),
    "interrupt": ((*INTERRUPTED, "check", "one.cap"), 130),
}


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    (tmp_path / "one.cap").write_text(
        "param least default 1 var x <= 1 minimize c: x constraint d: x >= least"
    )


def run(command, redirection):
    """Descriptor 0 is a pipe whose reader has left."""
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as broken:
        shell = "sh", "-c", f'exec "$@" {redirection}', "sh"
        return subprocess.run([*shell, *command], stdin=broken, capture_output=True, text=True)


@pytest.mark.parametrize(
    "redirection",
    [">&-", "2>&-", ">&0 2>&0"]
    + [pytest.param(each, marks=pytest.mark.slow) for each in (">&0", "2>&0", "2>/dev/full")],
)
@pytest.mark.parametrize("name", COMMANDS)
def test_the_status_stays(name, redirection):
    command, status = COMMANDS[name]
    done = run(command, redirection)
    assert done.returncode == status
    assert "Error" not in done.stderr
    if "--json" in command and redirection.startswith("2"):
        assert json.loads(done.stdout)["status"] == ("optimal", "infeasible")[status]


@pytest.mark.parametrize("name", ["long output", "plan"])
def test_output_lost_to_a_full_disk_is_a_fault(name):
    done = run(COMMANDS[name][0], ">/dev/full")
    assert (done.returncode, done.stderr.splitlines()[-1]) == (2, "error: No space left on device")
