import socket
import subprocess
import sys
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor

import pandas as pd
import pytest

import carbonlot as cl
from carbonlot import cluster as clusters
from carbonlot import workers
from engine_agreement import random_items


@pytest.fixture(scope="module")
def items():
    table = random_items("exact", 8, seed=4)
    table.loc[2, "demand"] = -1
    table.loc[5, "carbon_cap"] = 0
    return table


@pytest.fixture(scope="module")
def serial(items):
    result = cl.solve_batch(items, engine="ipopt")
    assert result["status"].value_counts().to_dict() == {
        "optimal": 6,
        "invalid": 1,
        "infeasible": 1,
    }
    return result


@pytest.fixture
def distributed():
    return pytest.importorskip("distributed", reason="Dask is an extra, and is not installed")


def cluster_of(distributed, n_workers, processes=True):
    return distributed.LocalCluster(
        n_workers=n_workers,
        threads_per_worker=2,
        processes=processes,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )


def test_processes_give_the_rows_of_a_serial_run(items, serial):
    result = cl.solve_batch(items, engine="ipopt", jobs=2)
    pd.testing.assert_frame_equal(result, serial, check_exact=True)


def test_a_users_threads_take_turns(items, serial, monkeypatch):
    monkeypatch.setattr(workers, "_CHUNKS_IN_FLIGHT", 3)
    with ThreadPoolExecutor(4) as pool:
        result = cl.solve_batch(items, engine="ipopt", executor=pool)
    pd.testing.assert_frame_equal(result, serial, check_exact=True)


def test_a_two_worker_cluster_gives_the_rows_of_a_serial_run(items, serial, distributed):
    with (
        cluster_of(distributed, 2) as cluster,
        clusters.connect(cluster.scheduler_address) as client,
    ):
        result = cl.solve_batch(items, engine="ipopt", executor=client)
        tasks_run = client.run(lambda dask_worker: dask_worker.state.executed_count)
    pd.testing.assert_frame_equal(result, serial, check_exact=True)
    assert [count > 0 for count in tasks_run.values()] == [True, True]


def test_rows_whose_workers_are_lost_fail_and_the_rest_stand(items):
    class Broken(ThreadPoolExecutor):
        def submit(self, *args):
            raise BrokenExecutor("a process died")

    items = items.drop(columns="carbon_cap")
    items.loc[5, "buyer_storage_units"] = 1e-30  # the NumPy engine passes such a row on
    result = cl.solve_batch(items, executor=Broken())
    assert list(result["status"][4:7]) == ["optimal", "failed", "optimal"]
    assert result["message"][5].startswith("row 5: its worker failed")


def test_one_job_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import pandas, carbonlot as cl\n"
        "items = pandas.DataFrame({'carbon_cap': [750, 700]})\n"
        "print(*cl.solve_batch(items, cl.paper_example(), engine='ipopt').status)\n"
    )
    assert subprocess.check_output([sys.executable, script]).split() == [b"optimal"] * 2


def test_a_scheduler_that_does_not_answer(distributed):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(cl.SolverError, match="no Dask scheduler answered"):
            clusters.connect(address, timeout=0.3).__enter__()


def test_a_scheduler_with_no_workers(distributed):
    with cluster_of(distributed, 0) as cluster, pytest.raises(cl.SolverError, match="no workers"):
        clusters.connect(cluster.scheduler_address, timeout=2).__enter__()


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:port", "pigeon://127.0.0.1"])
def test_a_malformed_address(distributed, address):
    with pytest.raises(cl.InputError, match="not a scheduler's address"):
        clusters.connect(address, timeout=0.3).__enter__()


def test_dask_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(cl.SolverError, match="needs Dask"):
        clusters.connect("tcp://127.0.0.1:0").__enter__()


def test_a_scheduler_without_carbonlot_is_named(items, distributed, monkeypatch):
    with (
        cluster_of(distributed, 0) as cluster,  # its scheduler runs in this process
        distributed.Client(cluster) as client,
    ):
        solve_batch = cl.solve_batch
        monkeypatch.setitem(sys.modules, "carbonlot", None)
        with pytest.raises(cl.SolverError, match="the Dask scheduler cannot import carbonlot"):
            solve_batch(items, engine="ipopt", executor=client)


def test_a_worker_with_another_version_is_refused_before_any_work(items, distributed):
    def become_another_version():
        cl.__version__ = "0.0.9"
        clusters.exact_version.cache_clear()

    with cluster_of(distributed, 1) as cluster, distributed.Client(cluster) as client:
        checked_earlier = clusters.Cluster(client)
        client.run(become_another_version)
        with pytest.raises(cl.SolverError, match=r"worker at tcp://.* runs carbonlot 0\.0\.9"):
            cl.solve_batch(items, engine="ipopt", executor=client)
        assert [*client.run(lambda dask_worker: dask_worker.state.executed_count).values()] == [0]
        with pytest.raises(RuntimeError, match=r"runs carbonlot 0\.0\.9"):  # as if it joined late
            checked_earlier.submit(abs, -1).result()


def test_when_the_last_worker_goes_the_finished_rows_are_kept(
    items, serial, distributed, monkeypatch, caplog
):
    monkeypatch.setattr(workers, "_CHUNKS_IN_FLIGHT", 1)
    monkeypatch.setattr(clusters, "SECONDS_WITHOUT_WORKERS", 0.2)
    monkeypatch.setattr(clusters, "_SECONDS_BETWEEN_LOOKS", 0.05)
    with (
        cluster_of(distributed, 1, processes=False) as cluster,
        distributed.Client(cluster) as client,
    ):

        def stop_the_worker(done, total):
            if done == 3:  # the invalid row, and the first two
                cluster.sync(cluster.workers[0].close)

        result = cl.solve_batch(items, engine="ipopt", executor=client, progress=stop_the_worker)
    assert list(result["status"]) == ["optimal", "optimal", "invalid", *["failed"] * 5]
    assert list(result["cost"][:2]) == list(serial["cost"][:2])
    assert "no worker for 0.2 seconds" in result["message"][7]
    assert caplog.text.count("no worker left; waiting 0.2 seconds") == 1


def test_windows_gets_no_more_processes_than_python_allows_there(monkeypatch):
    with monkeypatch.context() as patch:
        workers._start_processes(1).shutdown()  # imports the parts that look at the platform
        patch.setattr(sys, "platform", "win32")
        pool = workers._start_processes(100)  # Python raises ValueError above 61
    assert pool._max_workers == 61
    pool.shutdown()
