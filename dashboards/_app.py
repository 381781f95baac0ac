"""The Dash app. `assets/app.js` turns the address into the stores `view` and `moment`, which these callbacks answer."""

from __future__ import annotations

import io
import mimetypes
import re
from importlib.resources import files
from pathlib import Path
from typing import Any

import flask
from dash import ALL, ClientsideFunction, Dash, Input, Output, State, ctx, dcc, html, no_update
from dash.exceptions import PreventUpdate
from plotly.offline import get_plotlyjs_version

import twin
from dashboards import _widgets as ui
from dashboards._catalogue import Catalogue
from dashboards._jobs import Jobs
from dashboards._pages.dispatch import schedule_csv
from dashboards._pages.form import job_status, read_form
from dashboards._screen import Screen, explain, fingerprint

ASSETS = Path(__file__).with_name("assets")
PLOTLY_SCRIPT = files("plotly") / "package_data" / "plotly.min.js"
FILE_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
"""Windows' registry may call a script plain text, which a browser then refuses to run."""
POLL_MILLISECONDS, JOB_POLL_MILLISECONDS = 3000, 600
YEAR_SECONDS = 365 * 86_400
INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="/assets/icon.svg">{%css%}
<script id="plotly" async src="/plotly.js?v=VERSION"></script></head>
<body>{%app_entry%}<footer>{%config%}{%scripts%}{%renderer%}</footer></body>
</html>"""


class _App(Dash):
    def interpolate_index(self, **parts: Any) -> Any:  # type: ignore[override]
        """Leave out two scripts that only delay the first page: Dash's table, and a polyfill for old browsers."""
        parts["scripts"] = re.sub(
            r'<script src="[^"]*/(deps/polyfill|dash_table/)[^"]*"></script>', "", parts["scripts"]
        )
        return super().interpolate_index(**parts)


def build_app(catalogue: Catalogue, jobs: Jobs | None) -> Dash:
    """Without `jobs`, the app is read-only."""
    for suffix, kind in FILE_TYPES.items():
        mimetypes.add_type(kind, suffix)
    app = _App(
        "dashboards",
        assets_folder=str(ASSETS),
        index_string=INDEX.replace("VERSION", get_plotlyjs_version()),
        title="twin",
        update_title=None,
        serve_locally=True,
        suppress_callback_exceptions=True,
        add_log_handler=False,
        enable_mcp=False,
    )
    app.layout = _layout()
    _answer_addresses(app, catalogue, may_run_jobs=jobs is not None)
    _serve_files(app.server, catalogue)
    if jobs:
        _run_jobs(app, catalogue, jobs)
    return app


def _layout() -> html.Div:
    tabs = html.Nav(id="tabs", **ui.attributes(aria_label="Pages"))
    return html.Div(
        [
            html.A("Skip to the page", href="#page", className="skip"),
            html.Header(html.Div([html.A("twin", href="/", className="brand"), tabs], className="inner")),
            html.Div([html.Div(id="context"), html.Main(id="page", tabIndex=-1)], className="inner"),
            *(dcc.Store(id=name) for name in ("view", "moment", "shown", "settled", "listed", "order", "job-ended")),
            dcc.Interval(id="poll", interval=POLL_MILLISECONDS),
            dcc.Interval(id="job-poll", interval=JOB_POLL_MILLISECONDS, disabled=True),
        ]
    )


def _texts(data: Any) -> dict[str, str]:
    return {str(key): str(value) for key, value in data.items()} if isinstance(data, dict) else {}


def _answer_addresses(app: Dash, catalogue: Catalogue, may_run_jobs: bool) -> None:
    def screen_at(data: Any) -> Screen:
        asked, runs = _texts(data), catalogue.runs()
        is_new = "run" in asked and asked["run"] not in runs
        return Screen.at(catalogue.runs(fresh=True) if is_new else runs, asked)

    frame = (Output("tabs", "children"), Output("context", "children"), Output("listed", "data"))

    def frame_of(screen: Screen) -> tuple[Any, Any, Any]:
        runs = fingerprint(list(screen.runs.values()))
        return screen.tabs(), screen.context(), {"runs": runs, "mark": screen.mark, "turn": screen.asked.get("turn")}

    @app.callback(
        Output("page", "children"), Output("shown", "data"), *frame, Input("view", "data"), prevent_initial_call=True
    )
    def show_page(view: Any) -> Any:
        screen = screen_at(view)
        body, page = screen.body(may_run_jobs), screen.page
        run = screen.entry.name if screen.entry else screen.wanted
        shown = {
            "address": {"page": page.slug if page else "runs", **({"run": run} if run else {}), **screen.chosen},
            "quick": page.quick if page and screen.chosen else (),
            "title": " · ".join(
                filter(None, [page.title if page else None, screen.entry.title if screen.entry else None, "twin"])
            ),
            "mark": screen.mark,
            "turn": screen.asked.get("turn"),
        }
        return html.Div(body, key=str(screen.asked.get("turn"))), shown, *frame_of(screen)

    @app.callback(
        Output({"figure": ALL, "run": ALL}, "data-plot"),
        Output({"part": ALL, "run": ALL}, "children"),
        Output("settled", "data"),
        Input("moment", "data"),
        prevent_initial_call=True,
    )
    def show_parts(moment: Any) -> Any:
        screen = screen_at(moment)
        figures, others, _ = ctx.outputs_list
        try:
            assert screen.page
            parts = screen.page.parts(screen.view())
            plots = [ui.plot_source(parts[output["id"]["figure"]]) for output in figures]
            contents = [parts[output["id"]["part"]] for output in others]
        except Exception:  # A part is gone, or the run is changed or damaged. The whole page will say which.
            return [no_update] * len(figures), [no_update] * len(others), {"turn": screen.asked.get("turn")}
        return plots, contents, {"chosen": screen.chosen, "turn": screen.asked.get("turn")}

    @app.callback(
        *(Output(output.component_id, output.component_property, allow_duplicate=True) for output in frame),
        Input("poll", "n_intervals"),
        Input("job-ended", "data"),
        State("shown", "data"),
        State("listed", "data"),
        prevent_initial_call=True,
    )
    def notice_new_runs(_: Any, __: Any, shown: Any, listed: Any) -> Any:
        runs = catalogue.runs()
        if not shown or not listed or listed["runs"] == fingerprint(list(runs.values())):
            raise PreventUpdate
        return frame_of(Screen.at(runs, _texts({**shown["address"], "turn": shown["turn"]})))

    for function, *inputs in (
        ("start", Input("poll", "id")),
        ("shown", Input("shown", "data")),
        ("settled", Input("settled", "data")),
        ("listed", Input("listed", "data")),
        ("picked", Input({"picker": ALL}, "date")),
    ):
        app.clientside_callback(ClientsideFunction("twin", function), *inputs)


def _run_jobs(app: Dash, catalogue: Catalogue, jobs: Jobs) -> None:
    @app.callback(
        Output({"job": ALL}, "children"),
        Output("job-poll", "disabled"),
        Output("job-ended", "data"),
        Input("order", "data"),
        Input("job-poll", "n_intervals"),
        State("job-poll", "disabled"),
    )
    def follow_job(order: Any, ticks: Any, was_idle: Any) -> Any:
        refusal = None
        if "order.data" in ctx.triggered_prop_ids:
            try:
                _obey(_texts(order), catalogue, jobs)
            except twin.InputError as error:
                refusal = str(error)
        job, places = jobs.latest, len(ctx.outputs_list[0])
        is_idle = job is None or job.state != "running"
        return [job_status(job, refusal)] * places, is_idle, ticks if is_idle and not was_idle else no_update


def _obey(order: dict[str, str], catalogue: Catalogue, jobs: Jobs) -> None:
    if order.get("do") == "cancel":
        return jobs.cancel()
    plan = catalogue.runs().get(order.get("plan", ""))
    if not plan or plan.kind != "plan":
        raise twin.InputError("The plan is no longer in the folder. Choose another run.")
    jobs.start(plan.path, *read_form(order, plan.open().case))


def _serve_files(server: flask.Flask, catalogue: Catalogue) -> None:
    @server.get("/plotly.js")
    def plotly_js() -> Any:
        return flask.send_file(str(PLOTLY_SCRIPT), "text/javascript", max_age=YEAR_SECONDS)

    @server.get("/schedule.csv")
    def schedule() -> Any:
        entry, day = catalogue.runs().get(flask.request.args.get("run", "")), flask.request.args.get("date")
        if not entry or entry.kind not in ("replay", "dispatch"):
            return flask.Response("This folder has no such replay or dispatch.", 404, mimetype="text/plain")
        try:
            content = schedule_csv(entry.open(), day)
        except Exception as error:
            return flask.Response(explain(error, entry), 404, mimetype="text/plain")
        name = f"schedule-{day}.csv" if day else "schedule.csv"
        return flask.send_file(io.BytesIO(content), "text/csv", as_attachment=True, download_name=name)
