import json
import socket
import threading
from contextlib import ExitStack, closing
from http.client import HTTPConnection

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from devices.lsl_library import now_s
from devices.vr.server import MAX_MESSAGES_PER_S, MAX_PAGES, PAGE_SILENT_S


def get(rig, path, **headers):
    with closing(HTTPConnection("127.0.0.1", rig.port, timeout=30)) as connection:
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        return response.status, response.headers, response.read()


def open_page(rig, **options):
    options = {"origin": rig.bridge.url.rstrip("/"), "proxy": None, "max_queue": None} | options
    return connect(f"ws://127.0.0.1:{rig.port}/socket", **options)


def ping(page):
    """The answer to a ping, by which time all that was sent before it has been handled."""
    page.send('{"ping": 1.5}')
    while "pong" not in (message := json.loads(page.recv(30))):
        pass
    return message


def close_code(page):
    with pytest.raises(ConnectionClosed) as closed:
        while True:
            page.recv(30)
    return closed.value.rcvd.code


def test_it_serves_the_beach_and_nothing_else(rig):
    status, headers, body = get(rig, "/", Host=f"localhost:{rig.port}")
    assert status == 200
    assert b"<canvas" in body
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert get(rig, "/main.js")[1]["Content-Type"].startswith("text/javascript")
    for path in ("/../server.py", "/%2e%2e/server.py", "/missing.js"):
        assert get(rig, path)[0] == 404


def test_other_hosts_and_origins_are_refused(rig):
    assert get(rig, "/", Host=f"other.invalid:{rig.port}")[0] == 403
    assert get(rig, "/", Origin="http://other.invalid")[0] == 403
    for origin in (None, "null", "http://other.invalid", f"http://127.0.0.1:{rig.port + 1}"):
        with pytest.raises(InvalidStatus, match="403"), open_page(rig, origin=origin):
            pass


def test_a_late_page_gets_the_state_and_the_time(rig):
    rig.bridge.cue("rest")
    rig.bridge.scene(False)
    wave = rig.wave(3, 0, 97, 98, 99)
    for _ in range(3):
        rig.heard()
    with open_page(rig) as page:
        state = json.loads(page.recv(30))
        assert (state["cue"], state["scene"]) == ("rest", False)
        assert state["wave"] == {"number": 3, **vars(wave)}
        before_s, answer = now_s(), ping(page)
        assert answer["pong"] == 1.5
        assert before_s <= answer["now_s"] <= now_s()
        assert rig.bridge.viewers == 1
    rig.wait_for(lambda: rig.bridge.viewers == 0)


def test_a_hidden_or_hanging_page_does_not_count_as_connected(rig, monkeypatch):
    with open_page(rig) as page:
        ping(page)
        assert rig.bridge.connected
        page.send('{"ping": 1, "hidden": true}')
        rig.wait_for(lambda: not rig.bridge.connected)
        ping(page)
        monkeypatch.setattr("devices.vr.server.now_s", lambda: now_s() + PAGE_SILENT_S)
        assert (rig.bridge.connected, rig.bridge.viewers) == (False, 1)


def test_a_late_rating_does_not_answer_the_next_question(rig):
    rig.bridge.ask("focus")
    rig.bridge.ask("rest")
    with open_page(rig) as page:
        for rated, question in ((9, 1), (2, 2), (5, 2)):
            page.send(json.dumps({"rated": rated, "question": question}))
        ping(page)
    assert rig.bridge.rating == 2


def test_each_page_reports_a_wave_once(rig):
    wave = rig.wave(1, -2, -1, 98, 99)
    rig.heard()
    with open_page(rig) as first, open_page(rig) as second:
        for page in (first, first, second):
            page.send(json.dumps({"drawn": 1, "at_s": wave.contact_s}))
            ping(page)
    assert list(rig.drawn.queue) == [(1, wave.contact_s)] * 2


def test_impossible_reports_are_dropped(rig):
    wave = rig.wave(1, -2, -1, 98, 99)
    rig.heard()
    for number, at_s in [(2, wave.contact_s), (1, wave.start_s - 1), (1, wave.end_s)]:
        with open_page(rig) as page:
            page.send(json.dumps({"drawn": number, "at_s": at_s}))
            ping(page)
    assert rig.drawn.empty()


def test_a_misbehaving_page_only_loses_its_connection(rig, capfd):
    nonsense = ["", "[]", b"\xff", '{"wave": 1}', '{"ping": NaN}', '{"drawn": [], "at_s": 1}']
    with open_page(rig) as good:
        for message in [*nonsense, "x" * 1000]:
            with open_page(rig) as bad:
                bad.send(message)
                assert close_code(bad) == (1008 if message in nonsense else 1009)
        with socket.create_connection(("127.0.0.1", rig.port)) as stranger:
            stranger.sendall(b"not HTTP\r\n\r\n")
            stranger.recv(1024)
        assert ping(good)
    rig.bridge.cue("rest")
    assert rig.heard() == ("/pain-bci/v1/cue", "rest")  # The first event: no page caused one.
    assert "Traceback" not in capfd.readouterr().err


def test_a_flood_is_cut_off(rig, monkeypatch):
    monkeypatch.setattr("devices.vr.server.now_s", lambda: 0.0)
    with open_page(rig) as page:
        for _ in range(MAX_MESSAGES_PER_S):
            ping(page)
        page.send('{"ping": 1}')
        assert close_code(page) == 1008


def test_pages_are_limited(rig):
    with ExitStack() as pages:
        for _ in range(MAX_PAGES):
            ping(pages.enter_context(open_page(rig)))
        assert close_code(pages.enter_context(open_page(rig))) == 1013
        assert rig.bridge.viewers == MAX_PAGES


def test_an_idle_connection_does_not_outlive_the_bridge(rig):
    with socket.create_connection(("127.0.0.1", rig.port), timeout=30) as idle:
        get(rig, "/")
        rig.bridge.close()
        assert idle.recv(1024) == b""


def test_an_error_in_on_drawn_reaches_the_thread_hook(rig, monkeypatch):
    errors = []
    monkeypatch.setattr(threading, "excepthook", lambda raised: errors.append(raised.exc_type))
    monkeypatch.setattr(rig.drawn, "put", lambda report: 1 / 0)
    wave = rig.wave(1, -2, -1, 98, 99)
    rig.heard()
    with open_page(rig) as page:
        page.send(json.dumps({"drawn": 1, "at_s": wave.contact_s}))
        rig.wait_for(lambda: errors)
    assert errors == [ZeroDivisionError]
