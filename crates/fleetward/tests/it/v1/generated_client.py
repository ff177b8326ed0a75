"""Drives a hub with nothing but the generated client. generated_client.rs generates it and starts the hub."""

import os

from fleetward_client import Client, models
from fleetward_client.api.agent_protocol import register_agent, send_reports
from fleetward_client.api.alerts import list_alert_rules, update_alert_rule
from fleetward_client.api.hosts import (
    create_host,
    get_host,
    list_hosts,
    revoke_host_token,
    rotate_host_token,
)
from fleetward_client.api.sessions import (
    get_session,
    list_sessions,
    log_in,
    log_out,
    revoke_session,
)
from fleetward_client.api.tokens import (
    create_api_token,
    create_popout_token,
    create_registration_token,
    revoke_api_token,
    revoke_popout_token,
    revoke_registration_token,
    update_shared_token,
)


def only_v1(request):
    assert request.url.path.startswith("/v1/"), request.url.path


def connect(token=None):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    options = {"event_hooks": {"request": [only_v1]}, "trust_env": False}
    return Client(os.environ["HUB"], headers=headers, httpx_args=options)


def call(status, operation, client, *path, **arguments):
    response = operation.sync_detailed(*path, client=client, **arguments)
    assert response.status_code == status, f"{operation.__name__}: {response.status_code} {response.content}"
    if status >= 400:
        assert isinstance(response.parsed, models.Problem)
    return response.parsed


def new_session():
    client = connect()
    credentials = models.NewSessionInput(username=os.environ["USERNAME"], password=os.environ["PASSWORD"])
    session = call(201, log_in, client, body=credentials)
    client.get_httpx_client().headers["X-CSRF-Token"] = session.csrf_token
    return client


def report(status, token, **fields):
    call(status, send_reports, connect(token), body=models.ReportInput(cpu_pct=12.5, **fields))


def host_token(owner):
    host = call(201, create_host, owner, body=models.CreateHostInput(name="web-1"))
    report(204, host.token)
    assert call(200, get_host, owner, host.id).readings.cpu_pct == 12.5
    rotated = call(200, rotate_host_token, owner, host.id, body=models.RotationInput())
    report(204, rotated.token)
    call(204, revoke_host_token, owner, host.id)
    report(401, rotated.token)


def api_token(owner):
    made = call(201, create_api_token, owner, body=models.AddApiTokenInput(scopes=["monitoring:read"]))
    assert [host.name for host in call(200, list_hosts, connect(made.token)).items] == ["web-1"]
    call(204, revoke_api_token, owner, made.id)
    call(401, list_hosts, connect(made.token))


def popout_token(owner):
    made = call(201, create_popout_token, owner, body=models.CreatePopoutTokenInput(permissions=["monitoring:read"]))
    call(200, list_hosts, connect(made.token))
    call(204, revoke_popout_token, owner, made.id)
    call(401, list_hosts, connect(made.token))


def registration_token(owner):
    made = call(201, create_registration_token, owner, body=models.AddRegistrationTokenInput(max_uses=2))
    registration = models.AgentRegistrationInput(registration_token=made.token, name="web-2")
    report(204, call(201, register_agent, connect(), body=registration).token)
    call(200, revoke_registration_token, owner, made.id, body=models.TokenRevocationInput())
    registration.name = "web-3"
    call(401, register_agent, connect(), body=registration)


def shared_token(owner):
    report(204, os.environ["SHARED_TOKEN"], host="web-4")
    call(200, update_shared_token, owner, body=models.UpdateSharedTokenInput(mode=models.SharedTokenModeInput.OFF))
    report(401, os.environ["SHARED_TOKEN"], host="web-4")


def session(owner):
    other = new_session()
    (current,) = [listed for listed in call(200, list_sessions, other).items if listed.current]
    call(204, revoke_session, owner, current.id)
    call(401, get_session, other)


def alert_rule(owner):
    (rule,) = [rule for rule in call(200, list_alert_rules, owner).items if rule.id == "cpu_pct"]
    assert rule.threshold != 97
    assert call(200, update_alert_rule, owner, rule.id, body=models.RuleFieldsInput(threshold=97)).threshold == 97


def main():
    owner = new_session()
    for step in (host_token, api_token, popout_token, registration_token, shared_token, session, alert_rule):
        step(owner)
    call(204, log_out, owner)
    call(401, get_session, owner)


main()
