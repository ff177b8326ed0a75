/** Retires a host whose Pulse Docker agent takes commands. */
import type { ReactNode } from 'react';
import { api } from '../../api/client';
import type { HostDetail, Schemas } from '../../api/types';
import { showCommand } from '../../commands/CommandDialog';
import { Button } from '../../kit/Button';
import { closeDialog, openDialog } from '../../kit/Dialog';
import { FormDialog } from '../../kit/Form';
import { Card } from '../../kit/Page';

export function HostDockerAgent({ host }: { host: HostDetail }): ReactNode {
  if (!host.docker_agent_takes_commands) return null;
  const confirmation = (
    <FormDialog
      title={`Stop the agent on ${host.name}?`}
      description="The agent disables itself after its next report. The host is then deleted, and its history stays."
      submitLabel="Stop and delete"
      danger
      onSubmit={async () => {
        const { command } = await api.delete<Schemas['PulseDone']>(`/api/agents/docker/hosts/${host.id}`);
        if (command) showCommand(command.id);
        else closeDialog();
      }}
    />
  );
  const stop = (
    <Button small needs="docker:manage" onClick={() => openDialog(confirmation)}>
      Stop agent
    </Button>
  );
  return <Card title="Pulse Docker agent" description="Its token lets the hub stop it for good." actions={stop} />;
}
