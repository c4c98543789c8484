"""Time per join or leave of every algorithm, at two sizes, the optimum read after each event."""

from measuring import Times, hardware, heading, row, spread, time_each
from workloads import UNIFORM, Workload, stepper

from stream.algorithms.catalogue import SITE_ALGORITHMS
from stream.algorithms.warm_up import warm_up

SIZES = (1_000, 100_000)
ROUNDS = 5


def main() -> None:
    warm_up()
    print(hardware())
    heading(
        "Microseconds per event (mean / p99 / worst), uniform devices, alpha 2",
        "space",
        "algorithm",
        *(f"{size:,} devices" for size in SIZES),
        "growth",
    )
    for entry in SITE_ALGORITHMS:
        events = 200 if (entry.space, entry.name) == ("ring", "optimal") else 2_000
        workloads = [Workload(UNIFORM[entry.space], size) for size in SIZES]
        steppers = [stepper(each.network(entry.space, algorithm=entry.name)) for each in workloads]
        small, large, growth = [], [], []
        for _ in range(ROUNDS):
            small += time_each(workloads[0].churn(events), steppers[0])
            large += time_each(workloads[1].churn(events), steppers[1])
            growth.append(sum(large[-events:]) / sum(small[-events:]))
        row(entry.space, f"`{entry.name}`", Times.of(small), Times.of(large), spread(growth))


if __name__ == "__main__":
    main()
