"""A model server on the loopback interface that speaks OpenAI's and Anthropic's protocols.

with Server(latency=0.2, fault_rate=0.3) as server:
    settings = {"model": "openai/gpt-6-luna", "base_url": server.url("openai")}
    ...
    assert server.input_tokens == usage["input_tokens"]
"""

from tests.support.server.behaviours import Asked, Reply, agree, at_random, decline, preferring, refuse
from tests.support.server.service import TRANSIENT, Server

__all__ = [
    "TRANSIENT",
    "Asked",
    "Reply",
    "Server",
    "agree",
    "at_random",
    "decline",
    "preferring",
    "refuse",
]
