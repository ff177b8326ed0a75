"""A request that succeeds, for each operation that needs more than the owner's session and generated values."""

from things import *


class Good:
    def __init__(self, *path, by=None, body=None, query=None):
        self.path, self.body, self.query = path, body, query or {}
        self.headers = (owner() if by is None else by) | new_address()


NOBODY = {}
ISSUER_KEY = Ed25519PrivateKey.generate()


def credentials(name):
    return {"username": name, "password": PASSWORD}


def install_request():
    return {"token": host().token, "hub_url": HUB, "host_name": "web"}


def as_agent(body=None):
    made = host()
    return Good(made.id, by=made.agent, body=body)


def as_pulse_agent(part=None):
    made = pulse_host()
    return Good(made.id, by=made.agent, body=made.reports.get(part), query={} if part else {"id": made.id})


def as_polling_agent():
    made = command().host
    return Good(made.id, by=made.agent)


def with_code(make_code):
    session = visitor()
    return Good(by=session, body={"code": make_code(session)})


def set_login_policy():
    session = other_account()
    recovery_code(session)
    return Good(by=session, body={"require_second_factor": True})


def end_session():
    session = visitor()
    return Good(ask(session, "GET", "/v1/sessions")["items"][0]["id"], by=session)


def answer_command():
    made = fetched_command()
    return Good(made.host.id, made.id, by=made.host.agent, body={"success": True})


def acknowledge_docker_command():
    made = pulse_host()
    command_id = remove_docker_host(made)["command"]["id"]
    return Good(command_id, by=made.agent, body={"hostId": made.name, "status": "completed"})


def approve_hardening():
    made = host_asking_for_a_key()
    return Good(made.id, body={"fingerprint": made.fingerprint})


def open_link() -> Good:
    body = {"public_key": to_base64(os.urandom(32))}
    return Good(by=bound_host().sign("/v1/agent/link", body), body=body)


def rotate():
    body = {"token_digest": os.urandom(32).hex()}
    return Good(by=bound_host().sign("/v1/agent/rotate", body), body=body)


def delete_registration_token():
    token_id = registration_token()["id"]
    post(f"/api/admin/registration-tokens/{token_id}/revoke")
    return Good(token_id)


def as_v1_agent(body):
    return Good(by=host().agent, body=body)


def send_command_result():
    made = fetched_command()
    return Good(made.id, by=made.host.agent, body={"success": True})


def alert_id():
    fingerprint = alert()
    return next(found["id"] for found in get("/v1/alerts?limit=1000")["items"] if found["fingerprint"] == fingerprint)


def register_agent():
    return Good(by=NOBODY, body={"registration_token": registration_token()["token"], "name": unique()})


def trust_rule_fields() -> dict:
    keys = {"keys": [{"kty": "OKP", "crv": "Ed25519", "x": to_base64url(ISSUER_KEY.public_key().public_bytes_raw())}]}
    return {"issuer": "https://ci.example.com", "audience": unique(), "jwks": keys, "scopes": ["monitoring:read"]}


def trust_rule() -> dict:
    return post("/v1/trust-rules", trust_rule_fields())


def to_base64url(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def exchange_token() -> Good:
    rule = trust_rule()
    claims = {"iss": rule["issuer"], "aud": rule["audience"], "sub": "job", "exp": int(time.time()) + 3600}
    signed = ".".join(to_base64url(json.dumps(part).encode()) for part in ({"alg": "EdDSA"}, claims))
    body = {
        "grant_type": "urn:ietf:params:oauth:grant-type:token-exchange",
        "subject_token_type": "urn:ietf:params:oauth:token-type:jwt",
        "subject_token": f"{signed}.{to_base64url(ISSUER_KEY.sign(signed.encode()))}",
    }
    return Good(by=NOBODY, body=body)


def each(operations):
    """A key may hold several operations, with commas between them."""
    return {name: recipe for names, recipe in operations.items() for name in names.split(", ")}


REPEATABLE = each({
    "POST /api/login, POST /api/admin/auth/login": lambda: Good(by=NOBODY, body=credentials(user().name)),
    "POST /v1/second-factor": lambda: Good(by=visitor(), body={"password": PASSWORD}),
    "PATCH /api/admin/users/{id}, DELETE /api/security/users/{id}/second-factor": lambda: Good(user().id, body={}),
    "POST /api/admin/users/{id}/reset-password": lambda: Good(user().id, body={"password": PASSWORD}),
    "PATCH /api/security/login-policy": set_login_policy,
    "PATCH /api/settings/general, PUT /api/alerts/config": lambda: Good(by=other_account(), body={}),
    "PATCH /api/security/shared-token": lambda: Good(body={"mode": "open"}),
    "PATCH /v1/copy-policy": lambda: Good(body={"lock_copied_hosts": False}),

    "POST /api/ingest": lambda: as_agent({"cpu_pct": 1}),
    "GET /api/agent/policy, POST /api/agents/{id}/heartbeat": lambda: as_agent({}),
    "POST /api/agents/{id}/services/report": lambda: as_agent(declared_services()),
    "GET /api/agents/{id}/commands": as_polling_agent,
    "GET /v1/hosts/{id}, GET /v1/hosts/{id}/history, GET /api/hosts/{id}/metrics": lambda: Good(full_host().id),
    "GET /api/admin/agents/{id}, POST /api/admin/agents/{id}/enable": lambda: Good(host().id),
    "POST /api/admin/agents/{id}/disable, POST /api/admin/agents/{id}/revoke": lambda: Good(host().id),
    "POST /v1/hosts/{id}/dismiss-alarms, POST /v1/hosts/{id}/reenroll": lambda: Good(host().id),
    "PATCH /v1/hosts/{id}, POST /api/hosts/{id}/rotate": lambda: Good(host().id, body={}),
    "POST /v1/agent-setups, POST /api/install/command": lambda: Good(body=install_request()),
    "GET /overlay/{key}": lambda: Good("fleet"),

    "GET /v1/services/{id}, GET /api/admin/capsule-services/{id}": lambda: Good(service().id),
    "POST /v1/services/{id}/actions/{name}, POST /v1/services/{id}/actions/{name}/prepare, "
    "POST /api/admin/capsule-services/{id}/actions/{name}, GET /api/admin/capsule-services/{id}/actions/{name}":
        lambda: Good(answering_service().id, "echo", body={}),
    "GET /v1/commands/{id}, GET /api/admin/commands/{id}, POST /api/admin/commands/{id}/retry":
        lambda: Good(answered_command().id),

    "POST /api/agents/host/report, POST /api/agents/agent/report": lambda: as_pulse_agent("host"),
    "POST /api/agents/docker/report": lambda: as_pulse_agent("docker"),
    "GET /api/agents/host/lookup, GET /api/agents/agent/lookup": as_pulse_agent,
    "GET /api/agents/host/{id}/config, GET /api/agents/agent/{id}/config": as_pulse_agent,
    "PUT /api/agents/docker/hosts/{id}/unhide, PUT /api/agents/docker/hosts/{id}/pending-uninstall, "
    "PUT /api/agents/docker/hosts/{id}/display-name": lambda: Good(pulse_host().id, body={}),

    "POST /api/alerts/{action}": lambda: Good(alert() + "/acknowledge"),
    "POST /api/alerts/bulk/acknowledge, POST /api/alerts/bulk/clear": lambda: Good(body={"alertIds": [alert(), "no"]}),
    "POST /api/alerts/rules": lambda: Good(body={"type": "threshold", "metric": "load1", "threshold": 99}),
    "PATCH /api/alerts/rules/{id}": lambda: Good(rule(), body={}),
    "POST /api/alerts/silences": lambda: Good(body={"host_id": host().id, "duration_seconds": 60}),
    "POST /api/settings/channels": lambda: Good(body=webhook()),
    "PATCH /api/settings/channels/{id}, POST /api/settings/channels/{id}/test": lambda: Good(channel(), body={}),

    "GET /download/agent/{target}, GET /download/agent/{target}/sha256": lambda: Good("linux-x86_64", by=NOBODY),
    "GET /download/releases/{id}": lambda: Good(release()["id"], by=NOBODY),
    "POST /api/updates/rollout": lambda: Good(body={"version": release()["version"]}),

    "POST /api/admin/registration-tokens": lambda: Good(body={}),
    "POST /api/security/tokens": lambda: Good(body={"scopes": ["monitoring:read"]}),
    "PATCH /api/security/tokens/{id}, GET /api/security/credentials/{id}/reach, "
    "POST /api/security/credentials/{id}/renew": lambda: Good(api_token().id, body={}),
    "POST /v1/tokens": lambda: Good(body={"permissions": ["monitoring:read"]}),
    "PATCH /v1/tokens/{id}": lambda: Good(popout_token(), body={"label": "renamed"}),
    "POST /v1/leaks": lambda: Good(by=NOBODY, body={"token": host().token}),
    "POST /graphql": lambda: Good(body={"query": "{ me { kind } popoutTokens { id label } }"}),

    "POST /v1/reauth": lambda: Good(by=visitor(), body={"password": PASSWORD}),
    "POST /v1/api-tokens": lambda: Good(body={"scopes": ["monitoring:read"]}),
    "PATCH /v1/alert-settings": lambda: Good(by=other_account(), body={}),
    "POST /v1/alerts/{id}/acknowledge, POST /v1/alerts/{id}/unacknowledge": lambda: Good(alert_id()),
    "POST /v1/alerts/bulk": lambda: Good(body={"action": "acknowledge", "ids": [alert_id()]}),
    "GET /v1/hosts/{id}/docker-agent, PATCH /v1/hosts/{id}/docker-agent": lambda: Good(pulse_host().id, body={}),
    "POST /v1/agent/heartbeat": lambda: as_v1_agent({}),
    "POST /v1/agent/services": lambda: as_v1_agent({"services": [{"code": "orders", "actions": [{"name": "echo"}]}]}),
    "POST /v1/agent/commands/fetch": lambda: Good(by=command().host.agent),
    "GET /v1/credentials/{id}, GET /v1/credentials/{id}/changes, GET /v1/credentials/{id}/activity":
        lambda: Good(api_token().id),

    "GET /v1/hosts/{id}/containers/{container}": lambda: Good(full_host().id, "web"),
    "GET /v1/hosts/{id}/guests/{guest}, GET /v1/hosts/{id}/guests/{guest}/history": lambda: Good(full_host().id, 100),

    "POST /v1/checks": lambda: Good(body={"name": unique(), "period_seconds": 600}),
    "GET /v1/checks/{id}, PATCH /v1/checks/{id}, GET /v1/checks/{id}/history, POST /v1/checks/{id}/rotate-token":
        lambda: Good(heartbeat()["id"], body={}),
    "GET /v1/ping/{token}, POST /v1/ping/{token}": lambda: Good(ping_token(), by=NOBODY),
    "GET /v1/ping/{token}/{signal}, POST /v1/ping/{token}/{signal}": lambda: Good(ping_token(), "start", by=NOBODY),
    "POST /v1/agent/checks": lambda: as_v1_agent({"results": []}),
    "POST /v1/dependencies": lambda: Good(body=dependency()),
    "GET /v1/status-pages/{id}, GET /v1/status-pages/{id}/notes": lambda: Good(status_page()["id"]),
    "PATCH /v1/status-pages/{id}": lambda: Good(private_page(), body={}),
    "POST /v1/status-pages/{id}/notes": lambda: Good(private_page(), body={"title": "Outage"}),
    "PATCH /v1/status-pages/{id}/notes/{note_id}": lambda: Good(*status_note(), body={}),
    "GET /v1/status/{slug}, GET /status/{slug}, GET /status/{slug}/feed.atom, GET /status/{slug}/badge.svg":
        lambda: Good(status_page()["slug"], by=NOBODY),
    "GET /status/{slug}/badges/{item}": lambda: Good(status_page()["slug"], "web.svg", by=NOBODY),

    "POST /v1/trust-rules": lambda: Good(body=trust_rule_fields()),
    "PATCH /v1/trust-rules/{id}": lambda: Good(trust_rule()["id"], body={}),
    "POST /v1/token-exchange": exchange_token,
    "PATCH /v1/token-policy": lambda: Good(by=other_account(), body={"idle_days": 30}),
    "POST /v1/config/apply": lambda: Good(by=other_account(), body={"config": {"checks": []}, "dry_run": True}),
})

# A success uses up what these were made with.
ONE_USE = each({
    "POST /api/logout, POST /api/admin/auth/logout": lambda: Good(by=visitor()),
    "DELETE /v1/sessions/{id}": end_session,
    "POST /api/account/password": lambda: Good(by=visitor(), body={"current": PASSWORD, "new": PASSWORD[::-1]}),
    "POST /v1/second-factor/confirm": lambda: with_code(first_code),
    "POST /v1/second-factor/remove": lambda: with_code(recovery_code),
    "POST /api/admin/users": lambda: Good(body=credentials(unique())),
    "POST /v1/accounts": lambda: Good(body={"name": unique(), "owner": credentials(unique())}),

    "POST /api/hosts": lambda: Good(body={"name": unique()}),
    "DELETE /api/hosts/{id}": lambda: Good(host().id),
    "POST /v1/hosts/{id}/allow-reenroll": lambda: Good(deleted_host()),
    "POST /api/agents/register":
        lambda: Good(by=NOBODY, body={"registrationToken": registration_token()["token"], "agent": {"code": unique()}}),
    "POST /v1/agent/harden": lambda: as_agent({"binding": Identity().offer}),
    "POST /v1/agent/link": open_link,
    "POST /v1/agent/rotate": rotate,
    "POST /v1/hosts/{id}/approve-hardening": approve_hardening,

    "POST /v1/hosts/{id}/containers/{container}/{action}": lambda: Good(full_host().id, "web", "restart"),
    "DELETE /v1/services/{id}": lambda: Good(service().id),
    "POST /v1/commands/{id}/cancel, POST /api/admin/commands/{id}/cancel": lambda: Good(command().id),
    "POST /api/agents/{id}/commands/{command_id}/result": answer_command,
    "POST /api/hosts/{id}/command": lambda: Good(nixfleet_host().name, body={"command": "pull"}),

    "DELETE /api/agents/host/{id}, DELETE /api/agents/docker/hosts/{id}": lambda: Good(pulse_host().id),
    "POST /api/agents/docker/hosts/{id}/allow-reenroll":
        lambda: Good(remove_docker_host(pulse_host(), "?force=true")["hostId"]),
    "POST /api/agents/docker/commands/{id}/ack": acknowledge_docker_command,

    "DELETE /api/alerts/rules/{id}": lambda: Good(rule()),
    "DELETE /api/alerts/silences/{id}": lambda: Good(silence()),
    "DELETE /api/settings/channels/{id}": lambda: Good(channel()),
    "POST /api/updates/releases": lambda: Good(body=build()),
    "DELETE /api/updates/releases/{id}": lambda: Good(release()["id"]),
    "DELETE /api/updates/rollout/{id}": lambda: Good(rollout()),

    "POST /api/admin/registration-tokens/{id}/revoke": lambda: Good(registration_token()["id"], body={}),
    "DELETE /api/admin/registration-tokens/{id}": delete_registration_token,
    "DELETE /api/security/tokens/{id}": lambda: Good(api_token().id),
    "DELETE /v1/tokens/{id}": lambda: Good(popout_token()),

    "POST /v1/password":
        lambda: Good(by=visitor(), body={"current_password": PASSWORD, "new_password": PASSWORD[::-1]}),
    "POST /v1/credentials/{id}/revoke": lambda: Good(api_token().id),
    "DELETE /v1/hosts/{id}/history": lambda: Good(deleted_host()),
    "POST /v1/alerts/{id}/clear": lambda: Good(alert_id()),
    "POST /v1/hosts/{id}/nixfleet-commands": lambda: Good(nixfleet_host().id, body={"command": "pull"}),
    "POST /v1/hosts/{id}/docker-agent/stop": lambda: Good(pulse_host().id, body={}),
    "POST /v1/agent/register": register_agent,
    "POST /v1/agent/commands/{id}/result": send_command_result,

    "DELETE /v1/trust-rules/{id}": lambda: Good(trust_rule()["id"]),
    "DELETE /v1/decoys/{id}": lambda: Good(post("/v1/decoys", {"name": unique()})["id"]),

    "DELETE /v1/checks/{id}": lambda: Good(heartbeat()["id"]),
    "DELETE /v1/dependencies/{id}": lambda: Good(post("/v1/dependencies", dependency())["id"]),
    "POST /v1/status-pages": lambda: Good(body={"title": unique()}),
    "DELETE /v1/status-pages/{id}": lambda: Good(private_page()),
    "DELETE /v1/status-pages/{id}/notes/{note_id}": lambda: Good(*status_note()),
})

# These /v1 operations take the same request as an older one.
SAME_REQUEST = {
    "POST /v1/session": "POST /api/login",
    "DELETE /v1/session": "POST /api/logout",
    "PATCH /v1/settings": "PATCH /api/settings/general",
    "POST /v1/hosts": "POST /api/hosts",
    "DELETE /v1/hosts/{id}": "DELETE /api/hosts/{id}",
    "POST /v1/hosts/{id}/rotate-token": "POST /api/hosts/{id}/rotate",
    "POST /v1/hosts/{id}/revoke-token": "POST /api/admin/agents/{id}/revoke",
    "POST /v1/hosts/{id}/disable": "POST /api/admin/agents/{id}/disable",
    "POST /v1/hosts/{id}/enable": "POST /api/admin/agents/{id}/enable",
    "POST /v1/commands/{id}/retry": "POST /api/admin/commands/{id}/retry",
    "POST /v1/alert-rules": "POST /api/alerts/rules",
    "PATCH /v1/alert-rules/{id}": "PATCH /api/alerts/rules/{id}",
    "DELETE /v1/alert-rules/{id}": "DELETE /api/alerts/rules/{id}",
    "POST /v1/silences": "POST /api/alerts/silences",
    "DELETE /v1/silences/{id}": "DELETE /api/alerts/silences/{id}",
    "POST /v1/channels": "POST /api/settings/channels",
    "PATCH /v1/channels/{id}": "PATCH /api/settings/channels/{id}",
    "DELETE /v1/channels/{id}": "DELETE /api/settings/channels/{id}",
    "POST /v1/channels/{id}/test": "POST /api/settings/channels/{id}/test",
    "PATCH /v1/api-tokens/{id}": "PATCH /api/security/tokens/{id}",
    "DELETE /v1/api-tokens/{id}": "DELETE /api/security/tokens/{id}",
    "POST /v1/popout-tokens": "POST /v1/tokens",
    "PATCH /v1/popout-tokens/{id}": "PATCH /v1/tokens/{id}",
    "DELETE /v1/popout-tokens/{id}": "DELETE /v1/tokens/{id}",
    "POST /v1/registration-tokens": "POST /api/admin/registration-tokens",
    "POST /v1/registration-tokens/{id}/revoke": "POST /api/admin/registration-tokens/{id}/revoke",
    "DELETE /v1/registration-tokens/{id}": "DELETE /api/admin/registration-tokens/{id}",
    "PATCH /v1/shared-token": "PATCH /api/security/shared-token",
    "POST /v1/users": "POST /api/admin/users",
    "PATCH /v1/users/{id}": "PATCH /api/admin/users/{id}",
    "POST /v1/users/{id}/reset-password": "POST /api/admin/users/{id}/reset-password",
    "DELETE /v1/users/{id}/second-factor": "DELETE /api/security/users/{id}/second-factor",
    "GET /v1/credentials/{id}/reach": "GET /api/security/credentials/{id}/reach",
    "POST /v1/credentials/{id}/renew": "POST /api/security/credentials/{id}/renew",
    "PATCH /v1/login-policy": "PATCH /api/security/login-policy",
    "POST /v1/install-command": "POST /api/install/command",
    "POST /v1/releases": "POST /api/updates/releases",
    "DELETE /v1/releases/{id}": "DELETE /api/updates/releases/{id}",
    "POST /v1/rollouts": "POST /api/updates/rollout",
    "DELETE /v1/rollouts/{id}": "DELETE /api/updates/rollout/{id}",
    "POST /v1/reports": "POST /api/ingest",
    "GET /v1/agent/policy": "GET /api/agent/policy",
}
for operation, older in SAME_REQUEST.items():
    recipes = ONE_USE if older in ONE_USE else REPEATABLE
    recipes[operation] = recipes[older]
