"""Sparing litellm its own pricing and logging of each call, while nobody listens to them."""

from contextlib import suppress
from datetime import datetime
from typing import Any
from uuid import uuid4

import litellm
from litellm.litellm_core_utils.litellm_logging import Logging

from hybrid.llm.providers.base import Body

_HOOKS = ("callbacks", "input_callback", "success_callback", "failure_callback", "max_budget")


class _NoLog(Logging):
    def response_cost_calculator(self, *_: Any, **__: Any) -> None:
        return None

    def claim_sync_success_log(self) -> bool:
        return False


def _skip_unheard_timings() -> None:
    """litellm starts an event loop after every call, to tell its time to callbacks that are seldom there."""
    from litellm._service_logger import ServiceLogging

    hook = ServiceLogging.service_success_hook

    def if_heard(*given: Any, **named: Any) -> None:
        if litellm.service_callback:
            hook(*given, **named)

    ServiceLogging.service_success_hook = if_heard  # type: ignore[method-assign]


# The module is private, and without it calls are only slower.
with suppress(ImportError, AttributeError):
    _skip_unheard_timings()


def without_log(body: Body) -> Body:
    """More arguments for a completion. There are none if the user's own program listens to litellm."""
    if any(getattr(litellm, name) for name in _HOOKS):
        return {}
    id_ = str(uuid4())
    log = _NoLog(body["model"], body["messages"], False, "completion", datetime.now(), id_, function_id="")
    return {"litellm_logging_obj": log, "litellm_call_id": id_}
