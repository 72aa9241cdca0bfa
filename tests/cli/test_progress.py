"""Progress on a terminal and in a log."""

import io
import time

from lsdata.cli.progress import progress_bar


def work(monkeypatch, jobs, each_s, stop_after=None):
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    monkeypatch.setattr("rich.console.monotonic", lambda: clock[0])
    with progress_bar("folds", jobs) as advance:
        for _ in range(stop_after or jobs):
            clock[0] += each_s
            advance()


def test_a_log_gets_a_few_lines_with_the_time_left(monkeypatch, capsys):
    work(monkeypatch, 1000, 0.5)
    assert capsys.readouterr().err.splitlines() == [
        "folds: 250/1000, about 0:06:15 left",
        "folds: 500/1000, about 0:04:10 left",
        "folds: 750/1000, about 0:02:05 left",
        "folds: 1000/1000",
    ]
    work(monkeypatch, 1000, 0.001)
    assert capsys.readouterr().err == "folds: 1000/1000\n"


def test_a_terminal_gets_the_time_left_after_one_slow_job(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    work(monkeypatch, 5, 200, stop_after=1)
    assert "0:13:20" in terminal.getvalue()
