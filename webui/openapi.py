"""What the OpenAPI document says beyond the routes' own schemas: tokens, errors and the range of ids."""

import json
import re
from typing import Any

from apiflask import APIFlask

from stablerota.base.limits import MAX_CHAINS
from webui.access import API_PREFIX

_DESCRIPTION = (
    "Store preferences as an instance, start jobs on it, and read their results. "
    "While the service has no account, requests from its own machine need no token."
)
_POSITION = {"type": ["integer", "null"]}
_PROBLEM = {
    "message": {"type": "string"},
    "file": {"type": ["string", "null"]},
    "row": _POSITION,
    "column": _POSITION,
}
_ERROR = {
    "type": "object",
    "required": ["message"],
    "properties": {
        "message": {"type": "string"},
        "problems": {"type": "array", "items": {"type": "object", "properties": _PROBLEM}},
    },
}
_FAILURES = {"4XX": "The caller's mistake; `message` says which.", "503": "The database is not answering."}

# A component is named after its class, and generated clients depend on that name. These classes have another name
# than their released component, because the component's name already means something else in the code.
_RELEASED_NAMES = {
    "ChainComparisonReply": "Comparison",
    "ChainReply": "Chain",
    "ClosedPollReply": "Closed",
    "InstanceReply": "Instance",
    "JobReply": "Job",
    "JobState": "State",
    "MatchesReply": "Matches",
    "ProgressReply": "Progress",
    "QuotaReply": "Quota",
    "RotaJobRequest": "RotaRequest",
    "RotaShareReply": "RotaReader",
    "ScoreCount": "Tally",
    "ShareReply": "Reader",
    "StatusReply": "Status",
    "TokenReply": "Token",
    "WhyReply": "Answer",
    "WorkerReply": "Worker",
}
_RENAMED_CLASS = re.compile(rf"\b({'|'.join(_RELEASED_NAMES)})\b")


def install_openapi(app: APIFlask) -> None:
    app.config.update(
        OPENAPI_VERSION="3.1.0",
        DESCRIPTION=_DESCRIPTION,
        AUTO_OPERATION_ID=True,
        AUTO_SERVERS=False,
        AUTO_404_RESPONSE=False,
        AUTO_VALIDATION_ERROR_RESPONSE=False,
        HTTP_ERROR_SCHEMA=_ERROR,
        SECURITY_SCHEMES={"token": {"type": "http", "scheme": "bearer"}},
    )
    app.spec_processor(_complete)


def _complete(document: Any) -> Any:
    """Add to the generated document what the routes do not declare themselves."""
    # The empty alternative says that a token is optional.
    document["security"] = [{"token": []}, {}]
    # Several blueprints share a tag, and APIFlask lists it once for each.
    tags_by_name = {tag["name"]: tag for tag in document["tags"]}
    document["tags"] = list(tags_by_name.values())
    document["components"].setdefault("schemas", {})["HTTPError"] = _ERROR
    idempotency_key = {"in": "header", "name": "Idempotency-Key", "schema": {"type": "string"}}
    document["paths"][f"{API_PREFIX}/jobs"]["post"]["parameters"] = [idempotency_key]
    for operations in document["paths"].values():
        for operation in operations.values():
            _complete_operation(operation)
    return _with_released_names(document)


def _complete_operation(operation: Any) -> None:
    for response in operation["responses"].values():
        # A download of any type may be JSON, which APIFlask's schema for files would rule out.
        response.get("content", {}).get("*/*", {}).pop("schema", None)
    error_content = {"application/json": {"schema": {"$ref": "#/components/schemas/HTTPError"}}}
    for status, description in _FAILURES.items():
        operation["responses"][status] = {"description": description, "content": error_content}
    for parameter in operation["parameters"]:
        if parameter["in"] == "path" and parameter["schema"]["type"] == "integer":
            parameter["schema"] |= {"minimum": 1, "maximum": MAX_CHAINS}


def _with_released_names(document: Any) -> Any:
    """Replace class names with their released names everywhere: in keys, references and titles."""
    text = json.dumps(document)
    return json.loads(_RENAMED_CLASS.sub(lambda match: _RELEASED_NAMES[match[0]], text))
