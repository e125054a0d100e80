"""Markdown tables, targets, and the hardware and versions that figures were measured with."""

import os
import platform
import re
import shutil
import subprocess
from importlib import metadata
from pathlib import Path

import psutil

from benchmarks.measuring import ROOT

_PACKAGES = ("caplang", "highspy", "numpy", "pandas", "linopy", "pyomo", "pyoframe", "highsbox", "pyscipopt")


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines) if len(lines) > 2 else ""


def section(title, *paragraphs):
    return "\n\n".join([f"## {title}", *filter(None, paragraphs)])


def show(value, form):
    return "-" if value is None else format(value, form)


def ratio(top, bottom):
    return None if top is None or bottom is None else top / bottom


def targets(rows):
    """Each row is a target, the figure, and whether it is met. One with no verdict is left out."""
    judged = [(what, figure, "met" if met else "**missed**") for what, figure, met in rows if met is not None]
    return table(("target", "measured", "verdict"), judged)


def at_most(what, value, limit, form=".2f"):
    return f"{what}: at most {limit:{form}}", show(value, form), None if value is None else value <= limit


def at_least(what, value, limit, form=".2f"):
    return f"{what}: at least {limit:{form}}", show(value, form), None if value is None else value >= limit


def is_installed(name):
    return bool(shutil.which(name) if name == "glpsol" else _version(name))


def setting():
    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    versions = {"Python": platform.python_version(), **{name: _version(name) for name in _PACKAGES}}
    versions["GLPK"] = _said("glpsol", "--version").partition("\n")[0].rpartition(" ")[2]
    versions["commit"] = _said("git", "-C", ROOT, "describe", "--always", "--dirty")
    return (
        f"{named[1] if named else platform.machine()}, {cores} cores, "
        f"{psutil.virtual_memory().total / 1e9:.0f} GB, {platform.system()}, "
        f"load {psutil.getloadavg()[0]:.1f} at the start. "
        + ", ".join(f"{name} {version}" for name, version in versions.items() if version)
        + "."
    )


def _version(package):
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _said(*command):
    if not shutil.which(command[0]):
        return ""
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()
