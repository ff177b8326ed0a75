/** Banners about a host's token that need a decision: security alarms, and a key to approve. */
import type { ReactElement } from 'react';
import { useActiveAlerts } from '../../alerts/FiringAlerts';
import { api } from '../../api/client';
import type { HostDetail, Schemas } from '../../api/types';
import { Ago } from '../../components/Ago';
import { Button } from '../../components/Button';
import { confirmChange } from '../../components/Form';
import { Facts } from '../../components/Page';
import { Banner } from '../../components/states';
import { ReviewCredentialLink } from '../../credentials/CredentialLink';
import { AlarmActions, ALARMS } from '../../hosts/alarms';

function approve(host: HostDetail, { fingerprint, asked_at, asked_from }: Schemas['KeyRequest']): void {
  confirmChange({
    title: `Approve the key of ${host.name}?`,
    description:
      'Any machine that has the shared token could have sent this request. Check that the agent’s log shows the same key fingerprint.',
    submitLabel: 'Approve',
    danger: false,
    done: `${host.name} now has its own token.`,
    onSubmit: () => api.post('/v1/hosts/{id}/approve-hardening', { path: { id: host.id }, body: { fingerprint } }),
    children: (
      <Facts
        facts={[
          ['Key', <code key="key">{fingerprint}</code>],
          ['Requested', <Ago key="requested" time={asked_at} />],
          ['From', asked_from],
        ]}
      />
    ),
  });
}

function Alarm({ hostId, kind }: { hostId: number; kind: Schemas['AlarmKind'] }): ReactElement {
  const alert = useActiveAlerts().data?.find((it) => it.host_id === hostId && it.type === kind);
  return (
    <div>
      {ALARMS[kind]} <ReviewCredentialLink id={alert?.credential_id} />
      {/* Only the alert says who exchanged the token. */}
      {kind === 'swapped-token-leaked' && <div>{alert?.message}</div>}
    </div>
  );
}

export function IdentityBanners({ host }: { host: HostDetail }): ReactElement {
  const { alarms, hardening_request: request } = host.identity;
  return (
    <>
      {alarms.length > 0 && (
        <Banner tone="bad" action={<AlarmActions host={host} />}>
          {alarms.map((kind) => (
            <Alarm key={kind} hostId={host.id} kind={kind} />
          ))}
        </Banner>
      )}
      {request && (
        <Banner
          action={
            <Button small needs="hosts:manage" onClick={() => approve(host, request)}>
              Review key
            </Button>
          }
        >
          This host’s agent has requested its own key-bound token to replace the shared token.
        </Banner>
      )}
    </>
  );
}
