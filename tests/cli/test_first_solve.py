"""``solve`` with nothing compiled."""

import json
import os
import random
import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    "flags", [["--max-changes", "10"], ["--circumference", "2000", "--algorithm", "optimal"]]
)
def test_a_small_line_or_ring_needs_no_compiling_and_gets_the_same_answer(
    run, file, tmp_path, flags
):
    draw = random.Random(0)
    positions = [*(draw.uniform(-20, 20) for _ in range(30)), -900, 700]
    path = file("id,x\n" + "".join(f"d{n},{x}\n" for n, x in enumerate(positions)))
    arguments = ["solve", str(path), "--json", "--alpha", "1.7", *flags]
    cache = tmp_path / "empty cache"
    first = subprocess.run(
        [sys.executable, "-m", "stream", *arguments],
        env=os.environ | {"NUMBA_CACHE_DIR": str(cache)},
        capture_output=True,
        text=True,
    )
    assert "Warning" not in first.stderr
    assert json.loads(first.stdout)["networks"] == run(*arguments).networks()
    assert not cache.exists()
