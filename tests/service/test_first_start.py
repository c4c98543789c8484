"""A worker with nothing compiled."""

from tests.processing import configure, event


def test_a_line_is_served_while_the_plane_is_still_being_compiled(service, tmp_path):
    service.create_topics()
    service.send([configure(), event("join", "a", 3)])
    worker = service.launch_worker(environment={"NUMBA_CACHE_DIR": str(tmp_path / "empty")})
    worker.wait_until(lambda: [*service.records("commands")], "the first command")
    worker.wait_until(lambda: "compiled the algorithms on a line" in worker.log(), "the news")
    assert "compiled the algorithms in the plane" not in worker.log()
    assert worker.get("/readyz")[0] == 200
    assert worker.stop() == 0
