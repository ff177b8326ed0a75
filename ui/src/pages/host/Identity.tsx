/** What about a host's token waits for a person: alarms, and a key to approve. */
import type { ReactElement } from 'react';
import { useActiveAlerts } from '../../alerts/FiringAlerts';
import { api } from '../../api/client';
import type { HostDetail, Schemas } from '../../api/types';
import { ReviewCredentialLink } from '../../credentials/CredentialLink';
import { AlarmActions, ALARMS } from '../../hosts/alarms';
import { Ago } from '../../kit/Ago';
import { Button } from '../../kit/Button';
import { confirmChange } from '../../kit/Form';
import { Facts } from '../../kit/Page';
import { Notice } from '../../kit/states';

function approve(host: HostDetail, { fingerprint, asked_at, asked_from }: Schemas['KeyRequest']): void {
  confirmChange({
    title: `Approve the key of ${host.name}?`,
    description: 'Any machine with the shared token could have asked. Check that the agent’s log shows this key.',
    submitLabel: 'Approve',
    danger: false,
    done: `${host.name} now has a token of its own.`,
    onSubmit: () => api.post(`/v1/hosts/${host.id}/approve-hardening`, { fingerprint }),
    children: (
      <Facts
        facts={[
          ['Key', <code key="key">{fingerprint}</code>],
          ['Asked', <Ago key="asked" time={asked_at} />],
          ['From', asked_from],
        ]}
      />
    ),
  });
}

function Alarm({ hostId, kind }: { hostId: number; kind: Schemas['AlarmKind'] }): ReactElement {
  const alert = useActiveAlerts().data?.find((it) => it.hostId === hostId && it.type === kind);
  return (
    <div>
      {ALARMS[kind]} <ReviewCredentialLink id={alert?.tokenId} />
      {/* Only the alert says who made the swap. */}
      {kind === 'swapped-token-leaked' && <div>{alert?.message}</div>}
    </div>
  );
}

export function IdentityNotices({ host }: { host: HostDetail }): ReactElement {
  const { alarms, hardening_request: request } = host.identity;
  return (
    <>
      {alarms.length > 0 && (
        <Notice tone="bad" action={<AlarmActions host={host} />}>
          {alarms.map((kind) => (
            <Alarm key={kind} hostId={host.id} kind={kind} />
          ))}
        </Notice>
      )}
      {request && (
        <Notice
          action={
            <Button small needs="hosts:manage" onClick={() => approve(host, request)}>
              Review key
            </Button>
          }
        >
          This host asks to leave the shared token for a key-bound one.
        </Notice>
      )}
    </>
  );
}
