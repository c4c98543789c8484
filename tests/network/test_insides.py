"""Code outside ``stream/network/`` uses a network only through its public members.

The import rules in ``pyproject.toml`` keep the private modules private. This covers attributes.
"""

import ast
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# The last two stay on Network only for programs that were written against the first release.
INSIDES = {"_contents", "assignment", "lat_lons"}


def reaches_inside(code):
    tree = ast.parse(code)
    called = {id(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call)}
    return sorted(
        node.lineno
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr in INSIDES and id(node) not in called
    )


def test_the_check_sees_a_reach_into_a_network():
    assert reaches_inside("len(net)\nlen(net.assignment.sites)\nnet._contents.table") == [2, 3]


def test_nothing_outside_the_network_folder_touches_its_insides():
    folders = ("stream", "benchmarks", "examples", "dashboards", "schemas")
    paths = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    assert len(paths) > 100
    found = {
        str(path.relative_to(ROOT)): lines
        for path in paths
        if ROOT / "stream" / "network" not in path.parents
        and (lines := reaches_inside(path.read_text()))
    }
    assert found == {}
