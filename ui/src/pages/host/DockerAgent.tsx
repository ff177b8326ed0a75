/** Stops a host's Pulse Docker agent and deletes the host. */
import type { ReactNode } from 'react';
import { api } from '../../api/client';
import type { HostDetail } from '../../api/types';
import { showCommand } from '../../commands/CommandDialog';
import { Button } from '../../components/Button';
import { closeDialog, openDialog } from '../../components/Dialog';
import { FormDialog } from '../../components/Form';
import { Card } from '../../components/Page';

export function HostDockerAgent({ host }: { host: HostDetail }): ReactNode {
  if (!host.docker_agent_takes_commands) return null;
  const confirmation = (
    <FormDialog
      title={`Stop the agent on ${host.name}?`}
      description="The agent disables itself after its next report. The host is then deleted, and its history is kept."
      submitLabel="Stop and delete"
      danger
      onSubmit={async () => {
        const { command } = await api.post('/v1/hosts/{id}/docker-agent/stop', { path: { id: host.id } });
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
  return (
    <Card title="Pulse Docker agent" description="Its token allows the hub to stop it permanently." actions={stop} />
  );
}
