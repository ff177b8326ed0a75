/** Everything that can be done to one check. */
import { BellOff, Pause, Pencil, Play, RefreshCw, Trash2 } from 'lucide-react';
import type { ReactElement } from 'react';
import { useLocation } from 'wouter';
import { SilenceDialog } from '../alerts/SilenceDialog';
import { api } from '../api/client';
import type { Check } from '../api/types';
import { closeDialog, openDialog } from '../components/Dialog';
import { act, confirmChange, FormDialog } from '../components/Form';
import { Menu } from '../components/Menu';
import { CheckDialog } from './CheckDialog';
import { PingUrlDialog } from './PingUrlDialog';

const needs = 'checks:manage';

export function rotatePingUrl({ id, name, ping_token_id }: Check): void {
  async function rotate(): Promise<void> {
    const { ping_url } = await api.post('/v1/checks/{id}/rotate-token', { path: { id } });
    if (ping_url) openDialog(<PingUrlDialog name={name} url={ping_url} />);
    else closeDialog();
  }
  const loss = ping_token_id ? 'The current URL stops working immediately. ' : '';
  openDialog(
    <FormDialog
      title={`Rotate the ping URL of ${name}?`}
      description={`${loss}The job needs the new URL to keep reporting. The check’s history is kept.`}
      submitLabel="Rotate ping URL"
      onSubmit={rotate}
    />,
  );
}

export function setPaused({ id, name }: Check, isPaused: boolean): void {
  const change = api.patch('/v1/checks/{id}', { path: { id }, body: { enabled: !isPaused } });
  act(change, `${isPaused ? 'Paused' : 'Resumed'} ${name}.`);
}

export function CheckMenu({ check, trigger }: { check: Check; trigger?: ReactElement }): ReactElement {
  const [path, navigate] = useLocation();
  const { id, name, enabled } = check;
  const isHeartbeat = check.type === 'heartbeat';
  const remove = (): void =>
    confirmChange({
      title: `Delete ${name}?`,
      description: `It leaves every status page, and its history can no longer be viewed.${isHeartbeat ? ' Its ping URL stops working.' : ''}`,
      submitLabel: 'Delete check',
      done: `Deleted ${name}.`,
      onSubmit: async () => {
        await api.delete('/v1/checks/{id}', { path: { id } });
        if (path === `/checks/${id}`) navigate('/checks');
      },
    });
  return (
    <Menu
      label={`Actions for ${name}`}
      trigger={trigger}
      items={[
        { label: 'Edit', icon: Pencil, needs, onSelect: () => openDialog(<CheckDialog check={check} />) },
        {
          label: enabled ? 'Pause' : 'Resume',
          icon: enabled ? Pause : Play,
          needs,
          onSelect: () => setPaused(check, enabled),
        },
        {
          label: 'Silence',
          icon: BellOff,
          needs: 'monitoring:write',
          onSelect: () => openDialog(<SilenceDialog check={check} />),
        },
        isHeartbeat && { label: 'Rotate ping URL', icon: RefreshCw, needs, onSelect: () => rotatePingUrl(check) },
        { label: 'Delete', icon: Trash2, needs, danger: true, onSelect: remove },
      ]}
    />
  );
}
