import json
import logging
import threading
from datetime import datetime
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from assets.errors import UserError
from orchestration.alerts.watch import alert_after_build
from orchestration.cli import main
from tests.orchestration.downloads import publisher as p

SECRET = "s3cret-token"
LATEST = "from (from marts.term_structure_daily order by trade_date desc limit 1) select trade_date, f1 where"


class Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        is_down = self.path in self.server.down
        if not is_down:
            self.server.got.append((self.path.split("/")[1], message["title"], message["message"]))
        self.send_response(500 if is_down else 200)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def hook(monkeypatch):
    p.set_clock(monkeypatch, datetime(2024, 2, 6, 18))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        server.got, server.down = [], set()
        server.address = lambda name: f"json://127.0.0.1:{server.server_port}/{name}/{SECRET}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def configure(home, to, **when):
    lines = [f"{name} = {json.dumps(query)}" for name, query in when.items()]
    home.settings_file.write_text("\n".join(["[alerts]", f"to = {json.dumps(to)}", "[alerts.when]", *lines]))


def titles(hook):
    return [title.removeprefix("vixhouse: ") for _, title, _ in hook.got]


def test_a_message_goes_when_its_condition_starts_and_again_only_after_it_has_ended(small_home, hook):
    counts = []
    for condition in ("false", "true", "true", "no_such_column", "true", "false", "true"):
        configure(small_home, [hook.address("a")], steep=f"{LATEST} {condition}")
        alert_after_build(small_home)
        counts.append(titles(hook).count("steep"))
    assert counts == [0, 1, 1, 1, 1, 1, 2]
    assert titles(hook) == ["steep", "broken condition", "steep"]
    assert "trade_date = 2024-02-06, f1 = 17." in hook.got[0][2]


def test_a_failed_delivery_is_tried_again_for_that_address_alone(small_home, hook, monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    monkeypatch.setenv("HOOK", hook.address("b"))
    to = [hook.address("a"), "${HOOK}"]
    hook.down.add(f"/b/{SECRET}")
    configure(small_home, to, steep=f"{LATEST} true")
    problems = alert_after_build(small_home)
    assert (problems.broken, [line[:10] for line in problems.undelivered]) == ([], ["address 2:"])
    hook.down.clear()
    configure(small_home, to, steep=f"{LATEST} false")
    assert [alert_after_build(small_home).lines for _ in range(2)] == [[], []]
    assert [name for name, _, _ in hook.got] == ["a", "b"]
    assert (
        SECRET not in f"{problems.lines} {caplog.text} {(small_home.path / 'alerts/sent.json').read_text()}"
    )


def test_failures_and_stale_data_are_told_once(small_home, hook, monkeypatch):
    monkeypatch.setenv("VIXHOUSE_ALERTS_TO", hook.address("a"))
    for error in (None, UserError("a check failed"), UserError("a check failed"), None):
        alert_after_build(small_home, error)
    with p.serving(monkeypatch, small_home):
        assert [main(["fetch", "--only", "indices"]) for _ in range(2)] == [1, 1]
    p.set_clock(monkeypatch, datetime(2024, 3, 6, 18))
    alert_after_build(small_home)
    alert_after_build(small_home)
    assert titles(hook) == ["failed build", "failed fetch", "stale data"]
    assert "a check failed" in hook.got[0][2]
    assert "VIX: ends on 2024-02-06" in hook.got[2][2]


@pytest.mark.parametrize(
    ("query", "cause"),
    [("selec 1", "syntax error"), ("from marts.nowhere", "nowhere"), ("select 1; select 2", "one query")],
)
def test_a_broken_condition_is_named_with_its_file_and_cause(small_home, capsys, query, cause):
    configure(small_home, [], mine=query, other=f"{LATEST} true")
    assert main(["alerts", "--home", str(small_home.path)]) == 2
    told = capsys.readouterr()
    assert "other: holds" in told.out
    assert "vixhouse.toml: [alerts.when] mine: " in told.err
    assert cause in told.err


def test_a_test_message_tells_of_each_address_without_showing_it(small_home, hook, capsys):
    configure(small_home, [hook.address("a"), f"nonsense://{SECRET}", "${NOT_SET_ANYWHERE}"])
    assert main(["alerts", "--test", "--home", str(small_home.path)]) == 1
    assert capsys.readouterr().out.splitlines() == [
        "address 1 (json): sent",
        "address 2 (nonsense): it is not an address that Apprise knows",
        "address 3: the variable NOT_SET_ANYWHERE is not set",
    ]
    assert titles(hook) == ["test"]


def test_a_build_alerts_even_with_nothing_new_and_a_dead_address_does_not_fail_it(small_home, hook, capsys):
    build = ["build", "--home", str(small_home.path)]
    hook.down.add(f"/a/{SECRET}")
    configure(small_home, [hook.address("a")], steep=f"{LATEST} true")
    assert main(build) == 0
    assert "Alerts: address 1" in capsys.readouterr().err
    hook.down.clear()
    assert main(build) == 0
    assert titles(hook) == ["steep"]
    configure(small_home, [], steep="selec")
    assert main(build) == 3
