"""A class's name says which class is meant, in a traceback, a search or a conversation."""

import ast
from collections import defaultdict
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[2] / "stream"


def shared_names(folder):
    """A leading underscore does not make a name another one."""
    places = defaultdict(list)
    for path in sorted(folder.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ClassDef):
                places[node.name.lstrip("_")].append(path.relative_to(folder).as_posix())
    return {name: paths for name, paths in places.items() if len(paths) > 1}


def test_no_two_classes_share_a_name():
    assert (PACKAGE / "__init__.py").exists()
    assert shared_names(PACKAGE) == {}


def test_a_shared_name_is_found_across_folders(tmp_path):
    (tmp_path / "inner").mkdir()
    (tmp_path / "a.py").write_text("class Row: ...\nclass Table: ...\n")
    (tmp_path / "inner" / "b.py").write_text("def make():\n    class _Row: ...\n")
    assert shared_names(tmp_path) == {"Row": ["a.py", "inner/b.py"]}
