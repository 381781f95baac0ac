"""Who may reach the app, and what they may do. Only the port test opens a socket, on the loopback address."""

import io
import json
import mimetypes
import re
import socket
import subprocess
import sys

import pandas as pd
import pytest
from plotly.offline import get_plotlyjs

import dashboards
import twin
from dashboards import _job_process
from dashboards._app import build_app
from dashboards._catalogue import Catalogue
from dashboards._jobs import Jobs
from dashboards._pages.form import read_form
from dashboards._server import Access, guarded
from tests.dashboard.names import LIME, SITE


def access(host="127.0.0.1", remote=False, jobs=None, names=()):
    return Access.of(host, remote, jobs, names)


def client(folder, rules):
    jobs = Jobs(folder, lambda: None) if rules.may_run_jobs else None
    return guarded(build_app(Catalogue(folder), jobs), rules).server.test_client()


def test_another_host_needs_agreement_and_is_then_read_only():
    with pytest.raises(twin.InputError, match="--allow-remote"):
        access("0.0.0.0")
    assert access().may_run_jobs and not access(jobs=False).may_run_jobs
    assert not access("0.0.0.0", remote=True).may_run_jobs
    assert not access(names=["twin.example"]).may_run_jobs
    assert access("0.0.0.0", remote=True, jobs=True).may_run_jobs


def test_a_read_only_app_has_no_way_to_start_a_job(runs):
    assert '"order"' in client(runs, access()).get("/_dash-dependencies").text
    assert '"order"' not in client(runs, access(jobs=False)).get("/_dash-dependencies").text


def test_unknown_hosts_and_other_sites_are_refused(runs):
    app = client(runs, access(names=["Twin.example:443"]))
    for host in ("localhost:8050", "127.0.0.1", "[::1]:9", "twin.example"):
        assert app.get("/", headers={"Host": host}).status_code == 200
    for host in ("other.example", "localhost.other.example", "other.example@localhost", "localhost/x", "[", ""):
        for path in ("/", "/_dash-layout", "/schedule.csv?run=autumn"):
            assert app.get(path, headers={"Host": host}).status_code == 400, host
    assert app.post("/_dash-update-component", json={}, headers={"Origin": "http://other.example"}).status_code == 403
    assert app.get("/").headers["Content-Security-Policy"].startswith("default-src 'self'")


def test_the_download_is_that_days_schedule_with_names_as_text(runs):
    app = client(runs, access())
    rows = pd.read_csv(io.BytesIO(app.get("/schedule.csv?run=autumn&date=2023-10-29").data))
    assert len(rows) == 25 and rows["time"][0] == "2023-10-29T00:00:00+02:00"
    assert set(rows["site"]) == {f"'{SITE}"}
    for query in ("run=../case", "run=plan", "run=autumn&date=../../x", ""):
        assert app.get(f"/schedule.csv?{query}").status_code == 404


def test_a_missing_folder_and_a_busy_port_are_named(tmp_path):
    with pytest.raises(twin.InputError, match="nowhere: no such folder"):
        dashboards.serve(tmp_path / "nowhere")
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(twin.InputError, match="is in use"):
        dashboards.serve(tmp_path, port=taken.getsockname()[1])


def test_the_form_gives_a_scenario_and_nothing_that_names_a_file(runs):
    case = twin.load_plan(runs / "plan").case
    given = {"name": " wet year ", "year": "2023", "prices.cap": "250", "prices.shift": "", "chemical": LIME}
    stray = {"prices.file": "prices.csv", "outages": "outages.csv", "set": "demand=demand.csv"}
    name, scenario = read_form({**given, "chemical_price": "80", **stray}, case)
    assert name == "wet year" and scenario.pop("description")
    assert scenario == {"year": "2023", "prices": {"cap": 250}, "set": {f"chemicals.{LIME}.price_per_ton": 80}}
    for wrong in (
        *({"name": name} for name in ("", "..", "../up", "a/b", "a\\b", "x" * 41)),
        {"prices.scale": "1,5"},
        {"prices.scale": "nan"},
        {"chemical": "market.prices", "chemical_price": "1"},
    ):
        with pytest.raises(twin.InputError):
            read_form({"name": "fine", **wrong}, case)


def test_a_job_never_takes_a_folder_that_exists(tmp_path):
    (tmp_path / "scenario-mine").mkdir()
    (tmp_path / "scenario-mine/notes.txt").write_text("mine")
    jobs = Jobs(tmp_path, lambda: None)
    with pytest.raises(twin.InputError, match="another name"):
        jobs.start(tmp_path, "mine", {})
    jobs.cancel()
    assert (tmp_path / "scenario-mine/notes.txt").read_text() == "mine"


def test_scripts_are_served_as_scripts_whatever_the_registry_says_and_plotlys_is_cached(tmp_path):
    for suffix in (".js", ".css"):
        mimetypes.add_type("text/plain", suffix)
    app = client(tmp_path, access())
    addresses = re.findall(r'(?:src|href)="([^"]+\.(js|css)\b[^"]*)"', app.get("/").text)
    assert {(kind, app.head(address).mimetype) for address, kind in addresses} == {
        ("js", "text/javascript"),
        ("css", "text/css"),
    }
    with app.get("/plotly.js") as script:
        assert script.text == get_plotlyjs() and script.cache_control.max_age > 86_400


def test_a_job_reads_no_input_and_ends_with_the_server(runs, tmp_path):
    order = {"plan": str(runs / "plan"), "scenarios": {"scenarios": {"long": {}}}, "out": str(tmp_path)}
    command = [sys.executable, "-P", _job_process.__file__, json.dumps(order)]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as job:
        assert job.stdout.readline() == job.stdout.readline() == b"{}\n"
        job.stdout.close()
        assert job.wait(timeout=60) == 1
    assert not (tmp_path / "summary.json").exists()
