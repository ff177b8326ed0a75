/** Signs that a host's token is compromised, and the two responses: dismiss, or re-enroll the host. */
import type { ReactElement } from 'react';
import { api } from '../api/client';
import type { Schemas } from '../api/types';
import { Button } from '../components/Button';
import { openDialog } from '../components/Dialog';
import { act, FormDialog } from '../components/Form';
import { NewTokenDialog } from '../tokens/NewTokenDialog';
import { AgentSetups } from './AgentSetups';
import { FirstReportStatus, type NamedHost } from './firstReport';

export const ALARMS: Record<Schemas['AlarmKind'], string> = {
  'token-without-key':
    'This host’s token was used without its key. The request was denied, but the token may be stolen.',
  'retired-token-used':
    'An old token of this host was used after it was rotated. The host’s disk may have been copied.',
  'duplicated-host': 'Two machines are reporting as this host. One of them may be a clone.',
  'decommissioned-host-reports': 'This host is marked as decommissioned, but it sent a report.',
  'token-leaked': 'This host’s token was reported as leaked.',
  'swapped-token-leaked':
    'A token was exchanged for this host’s key-bound token, and later reported as leaked. Re-enroll the host unless you know that its own agent made the exchange.',
};

export function reenroll(host: NamedHost): void {
  openDialog(
    <FormDialog
      title={`Re-enroll ${host.name}?`}
      description="All of this host’s tokens and keys are revoked immediately. You get a single-use token to enroll it again. Its history is kept."
      submitLabel="Re-enroll"
      danger
      onSubmit={async () => {
        const { registration_token: token } = await api.post('/v1/hosts/{id}/reenroll', { path: { id: host.id } });
        openDialog(
          <NewTokenDialog title={`Reconnect ${host.name}`} token={token} status={<FirstReportStatus host={host} />}>
            <p className="muted">This token works once and expires in an hour. Use it only on the original machine.</p>
            <AgentSetups hostName={host.name} token={token} />
          </NewTokenDialog>,
        );
      }}
    />,
  );
}

export function AlarmActions({ host }: { host: NamedHost }): ReactElement {
  const dismiss = (): void =>
    act(api.post('/v1/hosts/{id}/dismiss-alarms', { path: { id: host.id } }), `Dismissed for ${host.name}.`);
  return (
    <span className="row">
      <Button small needs="hosts:manage" onClick={dismiss}>
        Dismiss
      </Button>
      <Button small needs="hosts:manage" onClick={() => reenroll(host)}>
        Re-enroll
      </Button>
    </span>
  );
}
