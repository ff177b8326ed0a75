/** Shows a host's new token, and waits for the first report that uses it. */
import type { ComponentType, ReactElement } from 'react';
import { TextField } from '../components/fields';
import { NewTokenDialog } from '../tokens/NewTokenDialog';
import { AgentSetups } from './AgentSetups';
import { FirstReportStatus, type NamedHost } from './firstReport';

export function HostNameField({ defaultValue }: { defaultValue?: string }): ReactElement {
  const hint = 'Letters, digits, dots, dashes and underscores.';
  return (
    <TextField label="Name" name="name" placeholder="e.g. web-01" required defaultValue={defaultValue} hint={hint} />
  );
}

interface Props {
  host: NamedHost;
  token: string;
  /** For a third-party agent. */
  setup?: ComponentType<{ hostName: string; token: string }>;
}

export function HostTokenDialog({ host, token, setup: Setup = AgentSetups }: Props): ReactElement {
  return (
    <NewTokenDialog title={`Connect ${host.name}`} token={token} status={<FirstReportStatus host={host} />}>
      <Setup hostName={host.name} token={token} />
    </NewTokenDialog>
  );
}
