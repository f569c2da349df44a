"""The versions that the package asks for and states."""

import re
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

from cpsat_atsp import __version__, solve
from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


def is_allowed(package, version, system, machine):
    where = {"sys_platform": system, "platform_machine": machine}
    return all(
        version in each.specifier
        for each in map(Requirement, PROJECT["dependencies"])
        if each.name == package and (each.marker is None or each.marker.evaluate(where))
    )


@pytest.mark.parametrize(
    ("package", "last_with_a_wheel", "newer"),
    [("numba", "0.62.1", "0.63.0"), ("llvmlite", "0.45.1", "0.46.0")],
)
def test_only_intel_macs_are_held_to_an_older_compiler(package, last_with_a_wheel, newer):
    assert is_allowed(package, last_with_a_wheel, "darwin", "x86_64")
    assert not is_allowed(package, newer, "darwin", "x86_64")
    for system, machine in (("darwin", "arm64"), ("linux", "x86_64"), ("win32", "AMD64")):
        assert is_allowed(package, newer, system, machine)


def test_the_readme_states_the_pythons_that_install():
    oldest, newest = re.search(r"Python 3\.(\d+) to 3\.(\d+)", text_of("README.md")).groups()
    allowed = SpecifierSet(PROJECT["requires-python"])
    minors = [minor for minor in range(30) if f"3.{minor}.0" in allowed]
    assert minors == list(range(int(oldest), int(newest) + 1))


def test_results_the_changelog_and_the_citation_name_one_version():
    assert solve("crane30").versions["cpsat-atsp"] == __version__
    assert re.search(r"^## (\S+)", text_of("CHANGELOG.md"), re.MULTILINE)[1] == __version__
    assert f"\nversion: {__version__}\n" in text_of("CITATION.cff")
