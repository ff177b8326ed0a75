/** Hands over a host's new token, and watches for the first report made with it. */
import type { ComponentType, ReactElement } from 'react';
import { Link } from 'wouter';
import { useApi } from '../api/queries';
import type { HostDetail } from '../api/types';
import { NewTokenDialog } from '../kit/Copyable';
import { closeDialog } from '../kit/Dialog';
import { TextField } from '../kit/fields';
import { Notice } from '../kit/states';
import { AgentSetups } from './AgentSetups';

export function HostNameField({ defaultValue }: { defaultValue?: string }): ReactElement {
  const hint = 'Letters, digits, dots, dashes and underscores.';
  return (
    <TextField label="Name" name="name" placeholder="e.g. web-01" required defaultValue={defaultValue} hint={hint} />
  );
}

function Arrival({ id, name, token }: { id: number; name: string; token: string }): ReactElement {
  const { data: host } = useApi<HostDetail>(`/v1/hosts/${id}`, { refetchInterval: 1_000 });
  // Being online is not enough: after a rotation, that may still be the old token's doing.
  const arrived = host?.status === 'online' && host.token?.last_used_at && token.startsWith(host.token.prefix);
  return arrived ? (
    <Notice tone="good">
      {name} is reporting.{' '}
      <Link href={`/hosts/${id}`} onClick={closeDialog}>
        Open its page
      </Link>
    </Notice>
  ) : (
    <div className="notice neutral">
      <span className="spinner" />
      Waiting for {name} to report with this token…
    </div>
  );
}

interface Props {
  host: { id: number; name: string };
  token: string;
  /** For an agent other than ours. */
  setup?: ComponentType<{ hostName: string; token: string }>;
}

export function HostTokenDialog({ host, token, setup: Setup = AgentSetups }: Props): ReactElement {
  return (
    <NewTokenDialog
      title={`Connect ${host.name}`}
      token={token}
      status={<Arrival id={host.id} name={host.name} token={token} />}
    >
      <Setup hostName={host.name} token={token} />
    </NewTokenDialog>
  );
}
