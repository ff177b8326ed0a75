"""Mixes the requests that schemathesis generates with ones that are known to be good, and counts what succeeds."""

import atexit
import os
import re
from collections import Counter, defaultdict
from urllib.parse import quote

import schemathesis

import things
from recipes import ONE_USE, REPEATABLE, Good, credentials

RECIPES = REPEATABLE | ONE_USE
SET_UP = "POST /api/register"

schemathesis.serializer.alias("application/cose", "application/octet-stream")

statuses = defaultdict(Counter)
good_requests = {}


def good_request(operation):
    if operation == SET_UP and not statuses[operation]:
        return Good(by={}, body=credentials("admin") | {"setup_code": os.environ["SETUP_CODE"]})
    if operation not in good_requests:
        good_requests[operation] = RECIPES.get(operation, Good)()
    return good_requests[operation]


@schemathesis.hook
def after_load_schema(_, schema):
    unknown = RECIPES.keys() - {found.ok().label for found in schema.get_all_operations()}
    assert not unknown, f"these have a recipe and no route: {unknown}"
    answer = (case := schema.find_operation_by_label(SET_UP).Case(body={})).call(base_url=things.HUB)
    case.validate_response(answer, checks=[schemathesis.checks.response_schema_conformance])
    things.fill_the_lists()


@schemathesis.hook
def before_call(_, case, kwargs):
    """The first request is all good. Every other one after it keeps the good fields, and most keep the real ids."""
    operation = case.operation
    good, turn = good_request(operation.label), statuses[operation.label].total()
    case.headers = {**(case.headers or {}), **good.headers}
    if turn % 8 != 7:
        names = re.findall(r"{(\w+)}", operation.path)
        case.path_parameters = case.path_parameters | {name: quote(str(value)) for name, value in zip(names, good.path)}

    if turn == 0:
        case.method, case.query = operation.method.upper(), dict(good.query)
        if good.body is not None and operation.body:
            case.body, case.media_type = good.body, operation.body[0].media_type
    elif turn % 2 == 0:
        case.query = (case.query or {}) | good.query
        if good.body and isinstance(case.body, dict):
            case.body = case.body | good.body

    # A long poll would hold the run up, and an enabled channel or check would have the hub look up a generated name.
    if str((case.query or {}).get("wait")).isdigit():
        case.query = case.query | {"wait": 0}
    if re.search("/channels|/v1/checks", operation.path) and isinstance(case.body, dict):
        case.body = case.body | {"enabled": False}


@schemathesis.hook
def after_call(_, case, answer):
    operation, status = case.operation.label, answer.status_code
    # Other methods are tried on each path too.
    if case.method.upper() != case.operation.method.upper():
        return
    statuses[operation][status] += 1
    if status == 429 or (status < 300 and operation in ONE_USE):
        good_requests.pop(operation, None)


@atexit.register
def report():
    def successes(counts):
        return sum(count for status, count in counts.items() if status < 400)

    never = {operation: counts for operation, counts in statuses.items() if not successes(counts)}
    total = sum(statuses.values(), Counter())
    print(f"\n{successes(total)} of {total.total()} requests succeeded, in {len(statuses) - len(never)} operations.")
    for operation, counts in sorted(never.items()):
        print(f"Never succeeded: {operation} {dict(counts)}")
