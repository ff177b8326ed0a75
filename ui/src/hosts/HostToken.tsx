/** Hands over a host's new token, and watches for the first report made with it. */
import type { ComponentType, ReactElement } from 'react';
import { TextField } from '../kit/fields';
import { NewTokenDialog } from '../tokens/NewTokenDialog';
import { AgentSetups } from './AgentSetups';
import { HostArrival, type NamedHost } from './arrivals';

export function HostNameField({ defaultValue }: { defaultValue?: string }): ReactElement {
  const hint = 'Letters, digits, dots, dashes and underscores.';
  return (
    <TextField label="Name" name="name" placeholder="e.g. web-01" required defaultValue={defaultValue} hint={hint} />
  );
}

interface Props {
  host: NamedHost;
  token: string;
  /** For an agent other than ours. */
  setup?: ComponentType<{ hostName: string; token: string }>;
}

export function HostTokenDialog({ host, token, setup: Setup = AgentSetups }: Props): ReactElement {
  return (
    <NewTokenDialog title={`Connect ${host.name}`} token={token} status={<HostArrival host={host} />}>
      <Setup hostName={host.name} token={token} />
    </NewTokenDialog>
  );
}
