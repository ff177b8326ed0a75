/** Connects one of Pulse's agents, which report with an API token and name their own host. */
import { useState, type ReactElement } from 'react';
import { api } from '../api/client';
import { hasStatus } from '../api/errors';
import type { Scope } from '../api/types';
import { Copyable } from '../components/Copyable';
import { closeDialog, Dialog, DoneBar, openDialog } from '../components/Dialog';
import { Checkbox, TextField } from '../components/fields';
import { Form, type Values } from '../components/Form';
import { Banner } from '../components/states';
import { FULL_ACCESS } from '../session/scopes';
import { usePublicUrl, useDenialReason } from '../session/session';
import { NewTokenDialog } from '../tokens/NewTokenDialog';
import { NewHostsStatus } from './firstReport';

const PLACEHOLDER = '<api-token>';
const NEW_HOSTS = <NewHostsStatus access="api_token" />;

function Settings({ token, scopes }: { token: string; scopes: Scope[] }): ReactElement {
  const lines = [
    `PULSE_URL=${usePublicUrl()}`,
    `PULSE_TOKEN=${token}`,
    `PULSE_ENABLE_HOST=${scopes.includes('host-agent:report')}`,
    `PULSE_ENABLE_DOCKER=${scopes.includes('docker:report')}`,
  ];
  return (
    <>
      <p className="muted">Set these environment variables for the host’s Pulse agent, then restart it.</p>
      <Copyable label="Environment" text={`${lines.join('\n')}\n`} />
    </>
  );
}

async function scopesOf(token: string): Promise<string[]> {
  if (!token) return [];
  try {
    const { kind, permissions } = await api.get('/v1/tokens/me', { token });
    return kind === 'api' ? permissions : [];
  } catch (error) {
    if (hasStatus(error, 0, 401, 403)) throw new Error('That is not a valid API token for this hub.', { cause: error });
    throw error;
  }
}

async function withOwnToken(token: string, scopes: Scope[]): Promise<ReactElement> {
  const held = await scopesOf(token);
  const missing = held.includes(FULL_ACCESS) ? [] : scopes.filter((scope) => !held.includes(scope));
  return (
    <Dialog title="Connect a Pulse agent" wide>
      {missing.length > 0 && (
        <Banner tone="warn">
          {token ? 'That token lacks' : 'The agent needs an API token with'} {missing.join(' and ')}. Ask an owner for
          such a token, and replace {PLACEHOLDER} with it.
        </Banner>
      )}
      <Settings token={missing.length > 0 ? PLACEHOLDER : token} scopes={scopes} />
      <DoneBar>{NEW_HOSTS}</DoneBar>
    </Dialog>
  );
}

async function withNewToken(name: string, scopes: Scope[]): Promise<ReactElement> {
  const { token } = await api.post('/v1/api-tokens', { body: { name: name || 'Pulse agent', scopes } });
  return (
    <NewTokenDialog title="Connect a Pulse agent" token={token} status={NEW_HOSTS}>
      <Settings token={token} scopes={scopes} />
    </NewTokenDialog>
  );
}

export function PulseForm(): ReactElement {
  const mayIssue = !useDenialReason('owner');
  const [hasToken, setHasToken] = useState(!mayIssue);

  async function submit(values: Values): Promise<void> {
    const scopes = values.all('scopes') as Scope[];
    if (scopes.every((scope) => scope === 'docker:manage')) throw new Error('Choose what the agent reports.');
    openDialog(
      await (hasToken ? withOwnToken(values.text('token'), scopes) : withNewToken(values.text('name'), scopes)),
    );
  }

  return (
    <Form submitLabel="Continue" onCancel={closeDialog} onSubmit={submit}>
      <p className="muted">Pulse’s agents work unchanged. The host appears under the name that its agent reports.</p>
      <Checkbox name="scopes" value="host-agent:report" defaultChecked label="Host metrics" hint="host-agent:report" />
      <Checkbox name="scopes" value="docker:report" defaultChecked label="Containers" hint="docker:report" />
      <Checkbox
        name="scopes"
        value="docker:manage"
        label="Let the hub stop the Docker agent"
        hint="docker:manage. The token can then also delete the hosts that it reports."
      />
      {mayIssue && (
        <Checkbox label="Use an existing API token" checked={hasToken} onChange={() => setHasToken(!hasToken)} />
      )}
      {hasToken ? (
        <TextField
          key="token"
          label="API token"
          name="token"
          type="password"
          hint="Optional. The hub checks that it has the scopes selected above."
        />
      ) : (
        <TextField key="name" label="Name of the new token" name="name" placeholder="Pulse agent" />
      )}
    </Form>
  );
}
