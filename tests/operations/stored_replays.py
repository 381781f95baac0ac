"""Checks of a stored replay that the tests of several kinds of site share."""

import json

import pandas as pd

import twin
from twin.inputs.yaml_file import read_yaml


def shift(column, amount, row=30):
    def tamper(table):
        table.loc[row, column] += amount
        return table

    return tamper


def faults(run):
    return "\n".join(twin.recheck(run.path).faults)


def faults_with_table(run, name, tamper):
    """What the recheck finds once a table has been tampered with."""
    tamper(run.table(name)).to_parquet(run.path / f"{name}.parquet")
    return faults(run)


def faults_with_one_more(run, file, keys):
    """What the recheck finds once the number at these dotted `keys` of a JSON file is greater by one."""
    content = section = json.loads((run.path / file).read_text())
    *parents, last = keys.split(".")
    for parent in parents:
        section = section[parent]
    section[last] += 1
    (run.path / file).write_text(json.dumps(content))
    return faults(run)


def chained_states(plan, run, out, tables, tolerance):
    """Dispatch 31 January and 1 February, which must repeat these `tables`. Returns its last state and the replay's."""
    state, _ = run.write_dispatch_inputs("2023-01-31")
    for day in ("2023-01-31", "2023-02-01"):
        today = twin.dispatch(plan, state=state, forecast=run.write_dispatch_inputs(day)[1], out=out)
        for name in tables:
            table = run.table(name)
            expected = table[table["time"].dt.strftime("%F") == day].reset_index(drop=True)
            pd.testing.assert_frame_equal(today.table(name), expected, atol=tolerance)
        state = today.next_state
    return [read_yaml(path).data for path in (state, run.write_dispatch_inputs("2023-02-02")[0])]


def reversed_from(hourly, time):
    """A series or a table whose hours from `time` on are in reverse order."""
    hourly = hourly.copy()
    hourly[hourly.index >= time] = hourly[hourly.index >= time].to_numpy()[::-1]
    return hourly
