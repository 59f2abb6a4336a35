"""What the gateway adds to the wait for a server with 200 ms of latency and 64 connections.

python -m benchmarks.gateway
"""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection

from benchmarks import loopback
from hybrid.llm.gateway import Gateway
from hybrid.llm.hashing import schema_tree
from hybrid.llm.journal import MemoryJournal
from hybrid.scenario.llm import LLM
from tests.support.gateway import SDKS, Turn, talk

LATENCY, CONNECTIONS, TURNS = 0.2, 64, 15


def bare_seconds(port):
    """The same number of requests with no gateway and no SDK."""
    wanted = {"type": "json_schema", "json_schema": {"schema": schema_tree(Turn)}}
    body = {"model": "any", "messages": [{"role": "user", "content": "Hello."}], "response_format": wanted}

    def converse(_):
        with closing(HTTPConnection("127.0.0.1", port)) as connection:
            for _ in range(TURNS):
                connection.request("POST", "/v1/chat/completions", json.dumps(body).encode())
                connection.getresponse().read()

    started = time.perf_counter()
    with ThreadPoolExecutor(CONNECTIONS) as pool:
        list(pool.map(converse, range(CONNECTIONS)))
    return time.perf_counter() - started


def gateway_seconds(port, model):
    """The wait and the processor time, after a first call that imports the SDK."""
    settings = LLM(model=model, base_url=f"http://127.0.0.1:{port}/v1", concurrency=CONNECTIONS)
    with closing(Gateway(settings, MemoryJournal())) as gateway:
        gateway.gather([talk(gateway, model, 0, 1, year=0)])
        started, used = time.perf_counter(), time.process_time()
        gateway.gather(talk(gateway, model, person, TURNS) for person in range(CONNECTIONS))
        return time.perf_counter() - started, time.process_time() - used


def main(port):
    bare, calls = bare_seconds(port), CONNECTIONS * TURNS
    print(f"{calls} calls. Latency alone: {LATENCY * TURNS:.2f} s. Bare HTTP: {bare:.2f} s.")
    for model in SDKS:
        waited, used = gateway_seconds(port, model)
        print(f"{model:28} {waited / bare:.2f} x the bare wait, {1000 * used / calls:.1f} ms of CPU a call")


if __name__ == "__main__":
    with loopback(LATENCY) as port:
        main(port)
