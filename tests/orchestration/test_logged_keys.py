import logging

import httpx

from orchestration.downloads.host import open_client
from orchestration.downloads.settings import FetchSettings


def test_a_key_in_an_address_is_not_logged(caplog):
    caplog.set_level(logging.INFO)
    open_client(FetchSettings()).close()
    with httpx.Client(transport=httpx.MockTransport(lambda _: httpx.Response(200))) as client:
        assert client.get("http://127.0.0.1/?api_key=hunter2").is_success
    assert "hunter2" not in caplog.text
