"""The batch and file endpoints. A batch is worked through when it is first seen to be complete."""

import json
import re

from tests.support.server.errors import OPENAI_QUEUE_FULL
from tests.support.server.protocols import error


class Batches:
    """Each batch ends at its `polls`-th poll. `sizes` lists those submitted."""

    def __init__(self, server):
        self.polls = 1
        self.sizes = []
        #: A batch of more requests fails, or with `refuses_at_once` is not even taken.
        self.queue_limit, self.refuses_at_once = None, False
        self._server = server
        self._files = {}
        self._jobs = {}

    def serve(self, method, path, raw):
        match method, path.split("/"):
            case "POST", ["files"]:
                return 200, {"id": self._file(b"\n".join(re.findall(rb"^\{.*\}", raw, re.MULTILINE)))}
            case "GET", ["files", id_, "content"]:
                return 200, self._files[id_]
            case "POST", ["batches"]:
                lines = map(json.loads, self._files[json.loads(raw)["input_file_id"]].splitlines())
                return self._submit({line["custom_id"]: line["body"] for line in lines})
            case "POST", ["messages", "batches"]:
                return self._submit({it["custom_id"]: it["params"] for it in json.loads(raw)["requests"]})
            case "GET", [*protocol, "batches", id_] if id_ in self._jobs:
                return 200, self._poll(id_, anthropic=bool(protocol))
        return error(404, f"No such resource: {path}")

    def _file(self, content):
        id_ = f"file-{len(self._files)}"
        self._files[id_] = content
        return id_

    def _submit(self, bodies):
        id_, too_many = (
            f"batch-{len(self._jobs)}",
            self.queue_limit is not None and len(bodies) > self.queue_limit,
        )
        self.sizes.append(len(bodies))
        if too_many and self.refuses_at_once:
            return OPENAI_QUEUE_FULL
        self._jobs[id_] = {"bodies": bodies, "polls": 0}
        if too_many:
            errors = {"object": "list", "data": [OPENAI_QUEUE_FULL.body["error"]]}
            self._jobs[id_]["ended"] = {"status": "failed", "errors": errors}
        return 200, {"id": id_}

    def _poll(self, id_, anthropic):
        job = self._jobs[id_]
        job["polls"] += 1
        if "ended" not in job:
            if job["polls"] < self.polls:
                return {"id": id_, "status": "in_progress", "processing_status": "in_progress"}
            # Providers promise no order.
            results = {key: self._answer(body, anthropic) for key, body in reversed(job["bodies"].items())}
            job["ended"] = self._anthropic_end(results) if anthropic else self._openai_end(results)
        return {"id": id_, **job["ended"]}

    def _answer(self, body, anthropic):
        if self._server.next_fault():
            return error(500, "This request failed.")
        return self._server.chat(body, anthropic)

    def _openai_end(self, results):
        files = {}
        for key, (status, body) in results.items():
            line = json.dumps({"custom_id": key, "response": {"status_code": status, "body": body}})
            files.setdefault("output_file_id" if status == 200 else "error_file_id", []).append(line)
        ids = {name: self._file("\n".join(lines).encode()) for name, lines in files.items()}
        return {"status": "completed", **ids}

    def _anthropic_end(self, results):
        lines = []
        for key, (status, body) in results.items():
            good = status == 200
            result = {"type": "succeeded", "message": body} if good else {"type": "errored", "error": body}
            lines.append(json.dumps({"custom_id": key, "result": result}) + "\n")
        address = f"{self._server.url()}/files/{self._file(''.join(lines).encode())}/content"
        return {"processing_status": "ended", "results_url": address}
