"""The environment's proxies. Each here is a mock on loopback, and no other name is ever looked up."""

import os
import socket
import sys
import threading
from contextlib import suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer

import pytest

from hybrid.errors import InputError
from hybrid.llm.endpoint import Endpoint
from hybrid.llm.providers import connect
from hybrid.scenario.llm import LLM
from tests.support.gateway import SDKS, play, settings_for
from tests.support.server import Server

ELSEWHERE = "model.invalid"
ROUTES = [*SDKS, "litellm/anthropic/claude-haiku-4-5"]


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    def look_up(host, *rest, real=socket.getaddrinfo, **named):
        assert host in ("127.0.0.1", "localhost")
        return real("127.0.0.1", *rest, **named)

    # litellm makes clients as it is imported, and keeps those that it makes later, each with its proxy.
    connect(Endpoint.to(SDKS[2], LLM()), LLM()).close()
    clients = sys.modules["litellm"].in_memory_llm_clients_cache
    clients.flush_cache()
    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    yield
    clients.flush_cache()


class Socks(BaseRequestHandler):
    """Notes the host that was asked for, and connects to the test's server whatever it is."""

    def handle(self):
        client = self.request
        client.recv(client.recv(2)[1])
        client.sendall(b"\x05\x00")
        length = client.recv(5)[4]
        self.server.hosts.append(client.recv(length + 2)[:length].decode())
        client.sendall(b"\x05\x00\x00\x01" + bytes(6))
        with socket.create_connection(("127.0.0.1", self.server.port)) as onward:
            threading.Thread(target=copy, args=(onward, client), daemon=True).start()
            copy(client, onward)


def copy(source, sink):
    with suppress(OSError):
        while data := source.recv(65_536):
            sink.sendall(data)


def elsewhere(server, model):
    return settings_for(server, model, base_url=server.url(model).replace("127.0.0.1", ELSEWHERE))


@pytest.mark.parametrize("model", ROUTES)
@pytest.mark.parametrize(("host", "variable"), [("127.0.0.1", "http_proxy"), ("localhost", "ALL_PROXY")])
def test_a_server_on_this_machine_is_reached_directly(server, model, host, variable, monkeypatch):
    with Server() as proxy:
        monkeypatch.setenv(variable, proxy.url("anthropic"))
        play(settings_for(server, model, base_url=server.url(model).replace("127.0.0.1", host)))
    assert (proxy.accepted, server.delivered) == (0, 1)


@pytest.mark.parametrize("model", ROUTES)
def test_another_is_reached_through_a_socks_proxy(server, model, monkeypatch):
    with ThreadingTCPServer(("127.0.0.1", 0), Socks) as proxy:
        proxy.daemon_threads, proxy.hosts, proxy.port = True, [], server.port
        threading.Thread(target=proxy.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("all_proxy", f"socks5://127.0.0.1:{proxy.server_address[1]}")
        try:
            play(elsewhere(server, model))
        finally:
            proxy.shutdown()
    assert (proxy.hosts, server.delivered) == ([ELSEWHERE], 1)


@pytest.mark.parametrize("model", ROUTES)
@pytest.mark.parametrize(
    ("scheme", "fix"), [("socks", "socks5://HOST:PORT"), ("socks5", "socksio.*pip install")]
)
def test_a_proxy_that_cannot_be_used_says_why_and_holds_no_money(
    server, journal, model, scheme, fix, monkeypatch
):
    monkeypatch.setitem(sys.modules, "socksio", None)
    monkeypatch.setenv("all_proxy", f"{scheme}://me:hunter2@127.0.0.1:{server.port}")
    with pytest.raises(InputError, match=fix) as raised:
        play(elsewhere(server, model), journal)
    assert "hunter2" not in str(raised.value)
    assert (server.accepted, journal.reservations()) == (0, [])
