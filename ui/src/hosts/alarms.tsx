/** The two answers to a sign that a host's token is in other hands: dismiss it, or re-enroll the host. */
import type { ReactElement } from 'react';
import { api } from '../api/client';
import type { Schemas } from '../api/types';
import { Button } from '../kit/Button';
import { openDialog } from '../kit/Dialog';
import { act, FormDialog } from '../kit/Form';
import { NewTokenDialog } from '../tokens/NewTokenDialog';
import { AgentSetups } from './AgentSetups';
import { HostArrival, type NamedHost } from './arrivals';

export const ALARMS: Record<Schemas['AlarmKind'], string> = {
  'token-without-key': 'Someone has this host’s token, but not its key. They were refused.',
  'retired-token-used': 'A token that this host has replaced was used again. Its disk may have been copied.',
  'duplicated-host': 'Two machines take turns reporting as this host. One of them may be a clone.',
  'decommissioned-host-reports': 'This host is marked as retired, and has reported.',
  'token-leaked': 'This host’s token was reported as leaked.',
  'swapped-token-leaked':
    'A plain token that was swapped for this host’s key was reported as leaked. Re-enroll the host unless its own agent made the swap.',
};

export function reenroll(host: NamedHost): void {
  openDialog(
    <FormDialog
      title={`Re-enroll ${host.name}?`}
      description="All its tokens and keys end at once, on every machine that has them. You get a token that lets one machine back in. The history stays."
      submitLabel="Re-enroll"
      danger
      onSubmit={async () => {
        const { registration_token: token } = await api.post<Schemas['Reenrolment']>(`/v1/hosts/${host.id}/reenroll`);
        openDialog(
          <NewTokenDialog title={`Reconnect ${host.name}`} token={token} status={<HostArrival host={host} />}>
            <p className="muted">It works once, within an hour. Give it to the true machine only.</p>
            <AgentSetups hostName={host.name} token={token} />
          </NewTokenDialog>,
        );
      }}
    />,
  );
}

export function AlarmActions({ host }: { host: NamedHost }): ReactElement {
  const dismiss = (): void => act(api.post(`/v1/hosts/${host.id}/dismiss-alarms`), `Dismissed for ${host.name}.`);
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
