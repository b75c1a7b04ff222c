"""A real HTTP server on loopback that stands in for the publishers, with faults and made-up numbers."""

import hashlib
import json
import os
import threading
import time
from collections import defaultdict
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date, datetime, timedelta
from datetime import time as clock
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import httpx

from analytics import calendars
from orchestration.downloads import market_clock
from orchestration.downloads.settings import FetchSettings, fetch_settings
from tests.assets.raw.samples import cboe_json, chain

ARCHIVE = "/resources/futures/archive/volume-and-price/"
CONTRACTS = "/data/us/futures/market_statistics/historical_data/VX/"
LIST = "/us/futures/market_statistics/historical_data/product/list/VX/"
INDICES = "/api/global/us_indices/daily_prices/"
CHAINS = "/api/global/delayed_quotes/options/"
FRED = "/graph/fredgraph.csv?id="
TREASURY_ARCHIVE = "/system/files/276/yield-curve-rates-1990-2024.csv"
TREASURY_YEAR = (
    "/resource-center/data-chart-center/interest-rates/daily-treasury-rates.csv/{0}/all"
    "?type=daily_treasury_yield_curve&field_tdr_date_value={0}&_format=csv"
)
CFTC_YEAR = "/files/dea/history/fut_fin_txt_{}.zip"
SETTLEMENTS = "/us/futures/market_statistics/settlement/csv?dt="
OF_CBOE = ("/resources/", "/data/", "/us/", "/api/")
MOVED = "/cdn-api"
VIX = INDICES + "VIX_History.csv"
PAGE = b"<!DOCTYPE html><html><body>We will be back soon</body></html>"
ADDRESSES = [name for name in FetchSettings.model_fields if name.endswith("_url")]
TODAY = date(2021, 3, 16)
EVENING = datetime(2021, 3, 16, 18)


class Publisher(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files = {}
        #: For each path, the answers that come before the file. `everywhere` takes the place of all.
        self.faults = defaultdict(list)
        self.everywhere = None
        self.requests = []
        self.statuses = []
        self.closing = threading.Event()

    def behave_as_reported(self):
        """What public clients report: blocked chains, /api/ on another address, and a choosy FRED."""
        self.everywhere = _as_reported

    def paths(self):
        return [path for path, _, _ in self.requests]

    def list_contracts(self, expiries):
        years = defaultdict(list)
        for expiry in map(str, expiries):
            path = f"{CONTRACTS[1:]}VX_{expiry}.csv"
            years[expiry[:4]].append(
                {"futures_root": "VX", "duration_type": "M", "expire_date": expiry, "path": path}
            )
        self.files[LIST] = json.dumps(years).encode()

    def publish(self, last, days=30):
        """A small market up to `last`: VIX, a yield, a weekly and six monthly contracts."""
        first = last - timedelta(days=days)
        expiries = calendars.vix_monthly_expiries(first + timedelta(days=7), last + timedelta(days=190))
        for expiry in expiries:
            self.files[f"{CONTRACTS}VX_{expiry}.csv"] = contract_file(expiry, first, last)
        self.list_contracts(expiries)
        self.files[VIX] = index_file(first, last)
        rows = "".join(f"{day},0.{day.day + 10}\n" for day in calendars.options_days(first, last))
        self.files[FRED + "DGS3MO"] = f"observation_date,DGS3MO\n{rows}".encode()

    def show_chains(self, day, at=clock(17, 30), keep=lambda quote: quote):
        for name in ("SPX", "VIX"):
            shift = timedelta(weeks=(day - TODAY).days // 7)
            quotes = [keep(replace(q, expiry_date=q.expiry_date + shift)) for q in chain(day, (name,))]
            self.files[f"{CHAINS}_{name}.json"] = cboe_json(quotes, at).encode()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests.append((self.path, self.headers, time.monotonic()))
        waiting = server.faults[self.path]
        with suppress(ConnectionError):
            (server.everywhere or (waiting.pop(0) if waiting else _Handler.serve))(self)

    def serve(self):
        body = self.server.files.get(self.path)
        if body is None:
            return self.answer(403 if self.path.startswith(OF_CBOE) else 404, b"<Error>AccessDenied</Error>")
        tag = f'"{hashlib.sha256(body).hexdigest()}"'
        if self.headers["If-None-Match"] == tag:
            return self.answer(304)
        return self.answer(200, body, {"ETag": tag})

    def answer(self, status, body=b"", headers=None):
        self.server.statuses.append(status)
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | (headers or {})).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


def _as_reported(handler):
    path, waiting = handler.path, handler.server.faults[handler.path]
    if waiting:
        return waiting.pop(0)(handler)
    if path.startswith("/api/"):
        return handler.answer(307, headers={"Location": f"{handler.server.url}{MOVED}{path}"})
    if CHAINS in path:
        return handler.answer(403, PAGE, {"Content-Type": "text/html"})
    if path.startswith(FRED) and not handler.headers["User-Agent"].startswith("python-httpx/"):
        return hang(handler)
    handler.path = path.removeprefix(MOVED)
    return handler.serve()


def answer(status, body=b"", **headers):
    return lambda handler: handler.answer(status, body, {k.replace("_", "-"): v for k, v in headers.items()})


def cut_off(handler):
    body = handler.server.files[handler.path]
    handler.answer(200, body[: len(body) // 2], {"Content-Length": len(body)})


def hang(handler):
    handler.server.closing.wait()


def hang_up(handler):
    handler.close_connection = True


def index_file(first, last, level=20.0):
    days = calendars.options_days(first, last)
    rows = "".join(f"{day:%m/%d/%Y}" + f",{level + day.day / 10:.6f}" * 4 + "\n" for day in days)
    return f"DATE,OPEN,HIGH,LOW,CLOSE\n{rows}".encode()


def contract_file(expiry, first, last, without=()):
    label = f"{'FGHJKMNQUVXZ'[expiry.month - 1]} ({expiry:%b %Y})"
    rows = "".join(
        f"{day},{label}" + f",{21 + (expiry - day).days / 100:.4f}" * 5 + ",0,500,0,9000\n"
        for day in calendars.futures_days(first, min(last, expiry))
        if day not in without
    )
    header = "Trade Date,Futures,Open,High,Low,Close,Settle,Change,Total Volume,EFP,Open Interest\n"
    return (header + rows).encode()


def set_clock(monkeypatch, now):
    monkeypatch.setattr(market_clock, "new_york_now", lambda: now)


def require_loopback(*addresses):
    for address in addresses:
        assert urlsplit(str(address)).hostname == "127.0.0.1", f"a test must not ask {address}"


def require_loopback_settings(home):
    settings = fetch_settings(home)
    require_loopback(*(getattr(settings, name) for name in ADDRESSES))


@contextmanager
def serving(monkeypatch, home):
    """Points every base address at a new server, here and in child processes, before any request."""
    with Publisher() as server:
        for name in [
            name
            for name in os.environ
            if name.lower().endswith("_proxy") or name.startswith(("VIXHOUSE_FETCH_", "FRED_"))
        ]:
            monkeypatch.delenv(name)
        settings = dict.fromkeys(ADDRESSES, server.url) | {
            "requests_per_second": "5000",
            "backoff_seconds": "0.01",
        }
        for name, value in settings.items():
            monkeypatch.setenv(f"VIXHOUSE_FETCH_{name.upper()}", value)
        monkeypatch.setenv("VIXHOUSE_HOME", str(home.path))
        # The server speaks plain HTTP, and loading the usual certificates takes longer than most tests.
        monkeypatch.delenv("SSL_CERT_FILE", raising=False)
        monkeypatch.setenv("SSL_CERT_DIR", str(home.path / "no certificates"))
        require_loopback_settings(home)
        send = httpx.HTTPTransport.handle_request

        def guarded(transport, request):
            require_loopback(request.url)
            return send(transport, request)

        monkeypatch.setattr(httpx.HTTPTransport, "handle_request", guarded)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
