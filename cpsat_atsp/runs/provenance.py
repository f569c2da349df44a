"""The versions and the machine that a result came from."""

import platform
import subprocess
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from cpsat_atsp.problem.resources import usable_cores, usable_memory
from cpsat_atsp.version import __version__


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("ortools", "numpy", "scipy")}
    return {"cpsat-atsp": __version__, "python": platform.python_version(), **libraries}


@cache
def machine() -> dict[str, Any]:
    """No host or user name, so that a results file can be published as it is."""
    return {
        "cpu": _processor(),
        "cores": usable_cores(),
        "memory_gb": round(usable_memory() / 2**30),
        "system": f"{platform.system()} {platform.machine()}",
    }


def _processor() -> str:
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        for line in lines:
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    if sys.platform == "darwin":  # where `platform` knows only "arm" or "i386"
        with suppress(OSError, subprocess.CalledProcessError):
            command = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(command, text=True).strip()
    return platform.processor() or platform.machine()
