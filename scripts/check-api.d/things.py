"""Makes real things on the throwaway hub, and plays the agents and the receiver that some requests wait for."""

import base64
import hashlib
import hmac
import itertools
import json
import os
import threading
import time
from functools import cache
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace

import requests
import websocket
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

HUB = os.environ["HUB"]
PASSWORD = os.urandom(12).hex()
FIXTURES = Path(__file__).parents[2] / "crates/fleetward/tests/fixtures"

numbers = itertools.count(1)


def unique():
    return f"thing-{next(numbers)}"


def new_address():
    """The hub limits tries by address, and would soon refuse every login."""
    number = next(numbers)
    return {"X-Forwarded-For": f"198.18.{number // 256 % 256}.{number % 256}"}


def send(headers, method, path, body=None, **options):
    answer = requests.request(method, HUB + path, json=body, headers=headers, timeout=70, **options)
    assert answer.ok, f"cannot set up: {method} {path} gave {answer.status_code} {answer.text}"
    return answer


def ask(*request, **options):
    answer = send(*request, **options)
    body = answer.json() if answer.content else None
    return body.get("data", body) if isinstance(body, dict) else body


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def log_in(username):
    answer = send(new_address(), "POST", "/api/admin/auth/login", {"username": username, "password": PASSWORD})
    return {"Cookie": answer.headers["Set-Cookie"].split(";")[0], "X-CSRF-Token": answer.json()["data"]["csrfToken"]}


@cache
def owner():
    return log_in("admin")


def post(path, body=None):
    return ask(owner(), "POST", path, body or {})


def get(path):
    return ask(owner(), "GET", path)


def recorded(name):
    """What a stock agent really sent. The hub takes a report without a time as fresh."""
    body = json.loads((FIXTURES / name).read_text())
    return {key: value for key, value in body.items() if key not in ("ts", "timestamp")}


def recorded_talk(name):
    return [json.loads(line) for line in (FIXTURES / name).read_text().splitlines()]


def user():
    name = unique()
    return SimpleNamespace(name=name, id=post("/api/admin/users", {"username": name, "password": PASSWORD})["id"])


def visitor():
    """A session that may end, or change its password."""
    return log_in(user().name)


def other_account():
    """For settings that would shut the first account's owner or agents out."""
    name = unique()
    post("/v1/accounts", {"name": name, "owner": {"username": name, "password": PASSWORD}})
    return log_in(name)


def first_code(session):
    """Begins to set up a second factor, and gives its present code (RFC 6238)."""
    secret = base64.b32decode(ask(session, "POST", "/v1/second-factor", {"password": PASSWORD})["secret"])
    digest = hmac.digest(secret, (int(time.time()) // 30).to_bytes(8, "big"), "sha1")
    return f"{int.from_bytes(digest[digest[-1] & 15 :][:4], 'big') % 2**31 % 10**6:06}"


def recovery_code(session):
    return ask(session, "POST", "/v1/second-factor/confirm", {"code": first_code(session)})["recovery_codes"][0]


def api_token(*scopes):
    made = post("/api/security/tokens", {"name": unique(), "scopes": scopes or ["monitoring:read"]})
    return SimpleNamespace(id=made["record"]["id"], secret=made["token"])


def popout_token():
    return post("/v1/tokens", {"permissions": ["monitoring:read"]})["id"]


def registration_token():
    return post("/api/admin/registration-tokens", {"maxUses": 1000})


def host(report=None):
    made = post("/api/hosts", {"name": unique()})
    agent = bearer(made["token"])
    ask(agent, "POST", "/api/ingest", report or {"cpu_pct": 1})
    return SimpleNamespace(id=made["host"]["id"], name=made["host"]["name"], token=made["token"], agent=agent)


def full_host():
    containers = [{"id": "c1", "name": "web", "state": "running", "cpu_pct": 1}]
    lists = {"containers": containers, "container_actions": ["restart"], "proxmox": {"guests": [{"id": 100}]}}
    return host(recorded("lumen/ingest-full.json") | lists)


def deleted_host():
    made = host()
    ask(owner(), "DELETE", f"/api/hosts/{made.id}")
    return made.id


def alert():
    wanted = f"host:{host({'smart': [{'device': 'sda', 'passed': False}]}).id}/sda-smart"
    for _ in range(100):
        if any(active["id"] == wanted for active in get("/api/alerts/active")):
            return wanted
        time.sleep(0.1)
    raise AssertionError("cannot set up: a failing drive raised no alert")


def rule():
    return post("/api/alerts/rules", {"name": unique(), "type": "threshold", "metric": "load1", "threshold": 99})["id"]


def silence():
    return post("/api/alerts/silences", {"host_id": host().id, "duration_seconds": 600})["id"]


def heartbeat() -> dict:
    return post("/v1/checks", {"name": unique(), "period_seconds": 600})


def ping_token() -> str:
    return heartbeat()["ping_url"].rsplit("/", 1)[1]


def dependency() -> dict:
    return {"check_id": heartbeat()["id"], "selector": {"site": unique()}}


@cache
def status_page() -> dict:
    """One for all, because an account may have only 50."""
    items = [{"check_id": heartbeat()["id"], "name": "web"}]
    return post("/v1/status-pages", {"title": unique(), "public": True, "items": items})


def private_page() -> str:
    return post("/v1/status-pages", {"title": unique()})["id"]


def status_note() -> tuple[str, str]:
    page_id = status_page()["id"]
    return page_id, post(f"/v1/status-pages/{page_id}/notes", {"title": unique(), "resolve": True})["id"]


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


@cache
def webhook():
    server = HTTPServer(("127.0.0.1", 0), Receiver)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return {"type": "webhook", "url": f"http://127.0.0.1:{server.server_port}/", "enabled": False}


def channel():
    return post("/api/settings/channels", webhook())["id"]


@cache
def declared_services():
    talk = recorded_talk("opstage/conversation.jsonl")
    return next(step["body"] for step in talk if step.get("path", "").endswith("/services/report"))


def service():
    made = host()
    reported = ask(made.agent, "POST", f"/api/agents/{made.id}/services/report", declared_services())
    return SimpleNamespace(id=reported["services"][0]["id"], host=made)


@cache
def answering_service():
    made = service()
    agent, commands = made.host.agent, f"{HUB}/api/agents/{made.host.id}/commands"
    result = {"success": True, "message": "done", "data": {"initialPayload": {"text": "hi"}, "currentState": {}}}

    def answer():
        try:
            while True:
                for command in requests.get(commands + "?wait=5", headers=agent).json()["data"]:
                    requests.post(f"{commands}/{command['id']}/result", json=result, headers=agent)
        except requests.ConnectionError:
            pass

    threading.Thread(target=answer, daemon=True).start()
    return made


def command():
    made = service()
    return SimpleNamespace(id=post(f"/v1/services/{made.id}/actions/echo")["id"], host=made.host)


def fetched_command():
    made = command()
    ask(made.host.agent, "GET", f"/api/agents/{made.host.id}/commands")
    return made


def answered_command():
    made = fetched_command()
    failure = {"success": False, "message": "no", "error": {"code": "BUSY"}}
    ask(made.host.agent, "POST", f"/api/agents/{made.host.id}/commands/{made.id}/result", failure)
    return made


def pulse_host():
    """One token reports both its parts."""
    name, agent = unique(), bearer(api_token("host-agent:report", "docker:report", "docker:manage").secret)
    reports = {part: recorded(f"pulse/{part}-report.json") for part in ("host", "docker")}
    for part, report in reports.items():
        report["agent"] |= {"id": name, "hostname": name}
        report["host"] |= dict.fromkeys(("id", "name", "hostname", "displayName", "machineId"), name)
        answer = ask(agent, "POST", f"/api/agents/{part}/report", report)
    return SimpleNamespace(id=answer["hostId"], name=name, agent=agent, reports=reports)


def remove_docker_host(made, query=""):
    return ask(owner(), "DELETE", f"/api/agents/docker/hosts/{made.id}{query}")


open_sockets = []


def nixfleet_host():
    made = host()
    register, _, heartbeat = (step["body"] for step in recorded_talk("nixfleet/session-idle.jsonl")[:3])
    socket = websocket.create_connection(HUB.replace("http", "ws") + "/ws", header=made.agent, suppress_origin=True)
    socket.send(json.dumps(register))
    socket.recv()
    socket.send(json.dumps(heartbeat))
    open_sockets.append(socket)
    return made


def build():
    """The signature has only the right shape, which is all that a hub with no update key can check."""
    comment = f"trusted comment: fleetward-agent 1.0.{next(numbers)} linux-x86_64"
    return {"build": unique().encode(), "signature": f"untrusted comment: -\nRUQ{'A' * 96}=\n{comment}\n{'A' * 86}==\n"}


def release():
    return ask(owner(), "POST", "/api/updates/releases", files=build())


def rollout():
    return post("/api/updates/rollout", {"version": release()["version"], "selector": {"ring": unique()}})["id"]


def to_base64(data):
    return base64.b64encode(data).decode()


class Identity:
    """A token and a key that were made on the host."""

    def __init__(self):
        self.token, self.key = os.urandom(24).hex(), Ed25519PrivateKey.generate()
        public = self.key.public_key().public_bytes_raw()
        self.offer = {"public_key": to_base64(public), "token_digest": hashlib.sha256(self.token.encode()).hexdigest()}

    def sign(self, path, body):
        """The headers of a POST, by RFC 9421."""
        digest = f"sha-256=:{to_base64(hashlib.sha256(json.dumps(body).encode()).digest())}:"
        headers = {"authorization": f"Bearer {self.token}", "content-digest": digest}
        covered = {"@method": "POST", "@path": path, "@query": "?"} | headers
        names = " ".join(f'"{name}"' for name in covered)
        parameters = f'({names});created={int(time.time())};nonce="{unique()}"'
        lines = [f'"{name}": {value}' for name, value in (covered | {"@signature-params": parameters}).items()]
        signature = to_base64(self.key.sign("\n".join(lines).encode()))
        return headers | {"signature-input": f"fleetward={parameters}", "signature": f"fleetward=:{signature}:"}


def bound_host():
    identity = Identity()
    ask(host().agent, "POST", "/v1/agent/harden", {"binding": identity.offer})
    return identity


def host_asking_for_a_key():
    ask(owner(), "PATCH", "/api/security/shared-token", {"mode": "open"})
    request = {"host": unique(), "binding": Identity().offer}
    host_id = ask(bearer(os.environ["SHARED_TOKEN"]), "POST", "/v1/agent/harden", request)["host_id"]
    asked = get(f"/v1/hosts/{host_id}")["identity"]["hardening_request"]
    return SimpleNamespace(id=host_id, fingerprint=asked["fingerprint"])


def fill_the_lists():
    """An empty list fits any schema."""
    for make in (full_host, deleted_host, alert, silence, channel, answered_command, pulse_host, nixfleet_host):
        make()
    for make in (rollout, popout_token, registration_token, bound_host, host_asking_for_a_key):
        make()
