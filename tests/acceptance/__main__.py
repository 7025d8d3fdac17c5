"""`make accuracy`: the acceptance campaigns. Name tables to run only those."""

import sys
import time

from gse.terminal.output import print_table
from hil.flight.workers import local_workers
from hil.papers.rows import REAL_PAIRS, Bench
from tests.acceptance import (
    basilisk,
    ellipses,
    missions,
    navigation,
    observer_errors,
    other_cameras,
    other_orbits,
    pixels,
    poses,
    real_orbits,
    receiver,
    rendezvous,
    restarts,
    safety,
    sized_targets,
    smoothing,
    swarm,
    target_burns,
    timekeeping,
    transfers,
    tumbling,
    vehicles,
    worst_faults,
)
from tests.acceptance.rows import with_limits
from tests.support import SHARED

TABLES = {
    table.__name__: table
    for table in (
        navigation.anywhere,
        navigation.simulated,
        navigation.sparse,
        real_orbits.real,
        real_orbits.cameras,
        navigation.faults,
        other_orbits.other_orbits,
        target_burns.target_burns,
        smoothing.smoothed_grace,
        smoothing.smoothed_anywhere,
        smoothing.diagnoses,
        smoothing.prediction,
        observer_errors.observer_errors,
        receiver.receiver_log,
        rendezvous.rendezvous,
        rendezvous.failures,
        rendezvous.other_starts,
        vehicles.vehicles,
        vehicles.holds,
        basilisk.basilisk,
        basilisk.weak_on_basilisk,
        restarts.restarts,
        safety.gauntlet,
        safety.persistence,
        safety.two_faults,
        worst_faults.worst_faults,
        transfers.transfers,
        transfers.cost_of_safety,
        missions.mission_fuel,
        missions.missions,
        missions.missions_among_three,
        missions.loss_of_control,
        missions.dead_thrusters,
        missions.weak_starts,
        ellipses.larger_ellipses,
        sized_targets.sized_missions,
        sized_targets.sized_holds,
        sized_targets.sized_on_basilisk,
        sized_targets.sized_gauntlet,
        swarm.swarm,
        swarm.no_target,
        swarm.swarm_rendezvous,
        swarm.swarm_hold,
        poses.real_scans,
        poses.simulated_scans,
        poses.other_shapes,
        tumbling.tumbling,
        tumbling.wrong_poses,
        pixels.pixels,
        other_cameras.other_cameras,
        timekeeping.clock,
    )
}


def run_table(name, bench):
    return print_rows(name, TABLES[name](bench))


def print_rows(name, table):
    """Prints the table, and returns whether it passes."""
    start_s = time.perf_counter()
    rows = with_limits(table)
    cells = [
        (what, value, limit, verdict) for what, _, value, limit, verdict in (row.cells() for row in rows)
    ]
    print_table([(name, "figure", "limit", ""), *cells])
    print(f"{name} took {time.perf_counter() - start_s:.0f} s.\n", flush=True)
    return not any(row.missed for row in rows)


def main(names):
    """Returns the exit status."""
    if unknown := [name for name in names if name not in TABLES]:
        print(f"there is no table {unknown[0]}: choose from {', '.join(TABLES)}", file=sys.stderr)
        return 2
    with local_workers() as workers:
        bench = Bench(workers, SHARED / "orbits")
        failed = [name for name in names or TABLES if not run_table(name, bench)]
    if absent := " and ".join(name for name in REAL_PAIRS if not bench.real_pair(name)):
        print(f"Any rows on {absent} are left out: their orbits are not in {bench.orbits_folder}.")
    print(f"Failed: {', '.join(failed)}." if failed else "No row fails.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
