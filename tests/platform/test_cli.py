import io
import re
import subprocess
import sys

import pandas as pd
import pytest
from typer.testing import CliRunner

import twin
from twin import progress
from twin.cli.display import Display, showing
from twin.cli.main import PANELS, build_app
from twin.examples import example_folder


def command(*arguments):
    return subprocess.run([sys.executable, "-m", "twin", *map(str, arguments)], capture_output=True, text=True)


def test_help_starts_with_the_demo_and_loads_no_heavy_library():
    script = "import sys, twin.cli.main as m; m.build_app(); print({'pandas', 'pyomo', 'dash'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
    listed = command("--help").stdout.partition("Start")[2]
    assert listed.index("demo") < listed.index("replay") < listed.index("whatif")
    assert command("--version").stdout.startswith("twin 0.")


def test_help_lists_every_command_in_the_order_of_work_and_gives_flags_no_type():
    def help_of(*words):
        return CliRunner().invoke(build_app(), [*words, "--help"]).output

    assert re.findall(r"─ (\w[\w ]*) ─", help_of()) == ["Options", *PANELS]
    assert re.findall(r"^│ (\w+)", help_of(), re.MULTILINE) == [name for names in PANELS.values() for name in names]
    for words in ([], ["demo"], ["import"], ["import", "prices"]):
        assert "--help" in help_of(*words) and "<bool>" not in help_of(*words)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["init", "{tmp}"], "holds other files"),
        (["init", "{tmp}/mine/case"], "is not a folder"),
        (["init", "{tmp}/" + "x" * 300], "too long"),
        (["init", "{tmp}/new", "--example", "hydrogen"], "hydrogen-ammonia"),
        (["demo", "--no-serve", "--out", "{tmp}"], "holds files"),
        (["nonsense"], "nonsense"),
    ],
)
def test_bad_input_exits_with_2_and_no_traceback(tmp_path, arguments, named):
    (tmp_path / "mine").write_text("mine")
    done = command(*(argument.format(tmp=tmp_path) for argument in arguments))
    assert (done.returncode, done.stdout) == (2, "")
    assert named in done.stderr
    assert "Traceback" not in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("example", ["chlor-alkali", "hydrogen-ammonia", "off-grid-ammonia", "contracted-hydrogen"])
def test_init_writes_the_example_as_csv_and_it_loads_without_a_notice(tmp_path, example):
    written, bundled = twin.load_case(twin.init(tmp_path, example=example)), twin.load_case(example_folder(example))
    assert written.spec.synthetic
    assert written.notices == ()
    assert written.spec.assets["wind"].capacity_factors == "history/wind.csv"
    pd.testing.assert_series_equal(written.prices, bundled.prices)
    pd.testing.assert_frame_equal(written.capacity_factors["wind"], bundled.capacity_factors["wind"])


def test_off_a_terminal_each_label_and_notice_is_one_plain_line(capfd):
    with showing():
        for _ in range(2):
            with progress.task("Sizing [red]", 1):
                progress.notice("a name with \x1b[2J in it")
    assert capfd.readouterr() == ("", "Sizing [red]...\nNote: a name with \\x1b[2J in it\n")


def test_on_a_terminal_there_is_a_bar_and_the_cursor_comes_back(monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    screen = io.StringIO()
    with Display(screen).task("Sizing [/red]", 4):
        assert "Sizing [/red]" in screen.getvalue()
        assert "0/4" in screen.getvalue()
    assert "\x1b[?25h" in screen.getvalue()
