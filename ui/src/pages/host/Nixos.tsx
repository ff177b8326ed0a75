/** What NixFleet's agent says about a host's configuration, and the commands that change it. */
import { ChevronDown, Play } from 'lucide-react';
import type { ReactElement, ReactNode } from 'react';
import { api } from '../../api/client';
import { useItems } from '../../api/queries';
import type { HostDetail, Schemas } from '../../api/types';
import { showCommand } from '../../commands/CommandDialog';
import { Button } from '../../components/Button';
import { openDialog } from '../../components/Dialog';
import { FormDialog } from '../../components/Form';
import { Status, type Tone } from '../../components/indicators';
import { Menu } from '../../components/Menu';
import { Card, Facts } from '../../components/Page';
import { capitalized } from '../../text/format';

const TONES = new Map<string, Tone>([
  ['ok', 'good'],
  ['outdated', 'warn'],
  ['error', 'bad'],
]);

function checkStatus({ status, message }: Schemas['NixCheck']): ReactNode {
  if (!status) return null;
  return (
    <>
      <Status tone={TONES.get(status) ?? 'neutral'}>{status === 'ok' ? 'OK' : capitalized(status)}</Status>
      <div className="muted">{message}</div>
    </>
  );
}

function CommandMenu({ host }: { host: HostDetail }): ReactElement {
  const { data: commands = [] } = useItems('/v1/nixfleet-commands');
  function confirm({ name, description, disruptive }: Schemas['NixCommand']): void {
    async function send(): Promise<void> {
      const path = { id: host.id };
      const command = await api.post('/v1/hosts/{id}/nixfleet-commands', { path, body: { command: name } });
      showCommand(command.id);
    }
    openDialog(
      <FormDialog
        title={`Run ${name} on ${host.name}?`}
        description={`${description}.`}
        submitLabel="Run"
        danger={disruptive}
        onSubmit={send}
      />,
    );
  }
  return (
    <Menu
      label="Run a command"
      trigger={
        <Button small>
          Run a command <ChevronDown size={15} aria-hidden />
        </Button>
      }
      items={commands.map((command) => ({
        label: command.name,
        icon: Play,
        needs: 'commands:run',
        onSelect: () => confirm(command),
      }))}
    />
  );
}

export function HostNixos({ host }: { host: HostDetail }): ReactNode {
  if (!host.nixos) return null;
  const { generation, nixpkgs_version, repo_url, update_status: checks } = host.nixos;
  return (
    <Card title="Nix configuration" description={repo_url} actions={<CommandMenu host={host} />}>
      <Facts
        facts={[
          ['Generation', generation && <code>{generation}</code>],
          ['Nixpkgs', nixpkgs_version],
          ['Repository', checkStatus(checks.git)],
          ['Lock file', checkStatus(checks.lock)],
          ['System', checkStatus(checks.system)],
          ['Tests', checkStatus(checks.tests)],
        ]}
      />
    </Card>
  );
}
