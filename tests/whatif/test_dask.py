import os
import signal
import socket

import pytest

import twin
from twin.analysis.whatif import run
from twin.parallel import dask_cluster


def test_a_study_loses_nothing_when_a_worker_is_killed(scheduler, kiln, one_day, tmp_path, monkeypatch):
    sweep = {"vary": "prices.scale", "values": [0.5, 1, 2, 3]}
    file = {**one_day, "sweeps": {"power": sweep}, "scenarios": {"new": {"replan": True}}}
    here = twin.whatif(kiln, file, tmp_path / "here", jobs=1)

    def die_once(trial, simulate=run._replay, mark=tmp_path / "killed"):
        if trial.history.price_per_mwh[0] == 80 and not mark.exists():
            mark.write_text(os.getcwd())
            os.kill(os.getpid(), signal.SIGKILL)
        return simulate(trial)

    monkeypatch.setattr(run, "_replay", die_once)
    monkeypatch.chdir(tmp_path)
    there = twin.whatif(kiln, file, "there", scheduler=scheduler)
    assert "dask-" in (tmp_path / "killed").read_text()
    assert (there.scenarios, there.summary["replans"]) == (here.scenarios, here.summary["replans"])
    assert not list(tmp_path.glob("dask-*/there"))


def test_an_address_where_nothing_listens_is_bad_input(kiln, one_day, tmp_path, monkeypatch):
    monkeypatch.setattr(dask_cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(twin.InputError, match="no Dask scheduler"):
            twin.whatif(kiln, {**one_day, "scenarios": {"a": {}}}, tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()
