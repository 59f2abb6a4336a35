"""Sparing litellm its own pricing and logging of each call, which is half of its work."""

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


def without_log(body: Body) -> Body:
    """More arguments for a completion. There are none if the user's own program listens to litellm."""
    if any(getattr(litellm, name) for name in _HOOKS):
        return {}
    id_ = str(uuid4())
    log = _NoLog(body["model"], body["messages"], False, "completion", datetime.now(), id_, function_id="")
    return {"litellm_logging_obj": log, "litellm_call_id": id_}
