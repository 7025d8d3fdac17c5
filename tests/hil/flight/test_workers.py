import threading

from distributed import LocalCluster

from hil.flight.workers import cluster_workers

CROWD = 6  # More than are ever submitted for one thread.
begun, crowded, running = threading.Event(), threading.Event(), set()


def wait_for_a_crowd(job):
    running.add(job)
    begun.set()
    if len(running) >= CROWD:
        crowded.set()
    was_crowded = crowded.wait(10 if job == 0 else 0.5)
    running.remove(job)
    return job, was_crowded


def test_workers_that_join_while_a_job_is_awaited_are_given_work():
    local = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": None, "host": "127.0.0.1"}
    local |= {"protocol": "tcp", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:
        late = threading.Thread(target=lambda: begun.wait(30) and cluster.scale(CROWD + 1))
        late.start()
        with cluster_workers(cluster.scheduler_address) as workers:
            results = list(workers.map(wait_for_a_crowd, ((job,) for job in range(30))))
        late.join()
    assert [job for job, _ in results] == list(range(30))
    assert results[0] == (0, True)
