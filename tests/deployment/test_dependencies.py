"""The tests run with the development tools installed, which a user's installation lacks."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
BROUGHT_BY = {"llvmlite": "numba", "mode-streaming": "faust-streaming"}


def names(requirements):
    return {canonicalize_name(Requirement(each).name) for each in requirements}


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def test_the_product_imports_only_what_installing_it_brings():
    providers, undeclared = packages_distributions(), []
    for path in (ROOT / "stream").rglob("*.py"):
        declared = names(PROJECT["dependencies"])
        if path.stem.startswith("gis"):
            declared |= names(PROJECT["optional-dependencies"]["gis"])
        for package in set(imported_packages(path)) - sys.stdlib_module_names - {"stream"}:
            found = names(providers.get(package, [package]))
            if not declared & {BROUGHT_BY.get(name, name) for name in found}:
                undeclared.append(f"{path.relative_to(ROOT)} imports {package}")
    assert undeclared == []
