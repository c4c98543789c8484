from tests.faults.checker import check
from tests.faults.traffic import some_traffic


def test_commands_equal_the_replay_though_the_worker_is_killed_halfway(service):
    events = some_traffic(seed=1, count=6000)
    worker = service.start_worker("--session-timeout", "3")
    offsets = service.send(events[:2000])
    check(service, events[:2000], offsets)
    offsets += service.send(events[2000:4000])
    worker.kill()
    offsets += service.send(events[4000:])
    service.launch_worker()
    check(service, events, offsets)
