/** Everything that can be done to one host. */
import { Ban, KeyRound, Pause, Pencil, Play, RefreshCw, Trash2 } from 'lucide-react';
import type { ReactElement } from 'react';
import { useLocation } from 'wouter';
import { api } from '../api/client';
import type { HostRow } from '../api/types';
import { closeDialog, openDialog } from '../components/Dialog';
import { Checkbox, LabelsField, SelectField } from '../components/fields';
import { act, confirmChange, FormDialog } from '../components/Form';
import { Menu, type MenuItem } from '../components/Menu';
import { reenroll } from './alarms';
import { deleteHost } from './deletion';
import { HostNameField, HostTokenDialog } from './HostToken';

const GRACE_PERIODS = [
  [0, 'Immediately'],
  [3_600, 'When the new token is first used, or after 1 hour'],
  [86_400, 'When the new token is first used, or after 24 hours'],
] as const;

export function regenerateToken(host: Pick<HostRow, 'id' | 'name' | 'access'>): void {
  const replaces = host.access === 'host_token';
  openDialog(
    <FormDialog
      title={`Regenerate the token of ${host.name}?`}
      description={
        replaces
          ? 'The agent needs the new token to keep reporting. The host and its history are kept.'
          : 'The host gets its own token, and no other token can report for it. Its history is kept.'
      }
      submitLabel="Regenerate token"
      onSubmit={async (values) => {
        const grace = Number(values.text('grace'));
        const body = grace ? { grace_seconds: grace } : undefined;
        const { token } = await api.post('/v1/hosts/{id}/rotate-token', { path: { id: host.id }, body });
        openDialog(<HostTokenDialog host={host} token={token} />);
      }}
    >
      {(replaces || host.access === 'shared_token') && (
        <SelectField
          label={replaces ? 'Revoke the old token' : 'Stop accepting the shared token for this host'}
          name="grace"
          options={GRACE_PERIODS}
          hint="Choose “Immediately” if it may have leaked."
        />
      )}
    </FormDialog>,
  );
}

export function enableHost({ id, name, awaits_approval }: Pick<HostRow, 'id' | 'name' | 'awaits_approval'>): void {
  act(api.post('/v1/hosts/{id}/enable', { path: { id } }), `${awaits_approval ? 'Approved' : 'Enabled'} ${name}.`);
}

function edit(host: HostRow): void {
  openDialog(
    <FormDialog
      title={`Edit ${host.name}`}
      submitLabel="Save"
      onSubmit={async (values) => {
        const body = {
          name: values.text('name'),
          labels: values.labels('labels'),
          decommissioned: values.checked('decommissioned'),
        };
        await api.patch('/v1/hosts/{id}', { path: { id: host.id }, body });
        closeDialog();
      }}
    >
      <HostNameField defaultValue={host.name} />
      <LabelsField labels={host.labels} hint="Labels decide which users and tokens can see this host." />
      <Checkbox
        label="Decommissioned"
        name="decommissioned"
        defaultChecked={host.decommissioned}
        hint="The machine is out of service. A report from it raises a security alert."
      />
    </FormDialog>,
  );
}

export function HostMenu({ host, trigger }: { host: HostRow; trigger?: ReactElement }): ReactElement {
  const [path, navigate] = useLocation();
  const { id, name, status } = host;
  const hasToken = host.access !== 'local';
  const change = (action: 'disable' | 'revoke-token'): Promise<unknown> =>
    api.post(`/v1/hosts/{id}/${action}`, { path: { id } });

  const revoke = (): void =>
    confirmChange({
      title: `Revoke the token of ${name}?`,
      description:
        'The hub rejects its reports immediately. The host and its history are kept, and you can issue a new token.',
      submitLabel: 'Revoke',
      done: `Revoked the token of ${name}.`,
      onSubmit: () => change('revoke-token'),
    });

  const remove = (): void =>
    deleteHost(host, () => {
      if (path === `/hosts/${id}`) navigate('/');
    });

  const items: (MenuItem | false)[] = [
    { label: 'Edit name and labels', icon: Pencil, onSelect: () => edit(host) },
    { label: 'Regenerate token', icon: RefreshCw, onSelect: () => regenerateToken(host) },
    hasToken && { label: 'Re-enroll', icon: KeyRound, onSelect: () => reenroll(host) },
    status === 'disabled'
      ? { label: host.awaits_approval ? 'Approve' : 'Enable', icon: Play, onSelect: () => enableHost(host) }
      : status !== 'revoked' && {
          label: 'Disable',
          icon: Pause,
          onSelect: () => act(change('disable'), `Disabled ${name}. The hub now rejects its reports.`),
        },
    hasToken && status !== 'revoked' && { label: 'Revoke token', icon: Ban, danger: true, onSelect: revoke },
    { label: 'Delete', icon: Trash2, danger: true, onSelect: remove },
  ];
  return (
    <Menu
      label={`Actions for ${name}`}
      trigger={trigger}
      items={items.map((item) => item && { ...item, needs: 'hosts:manage' })}
    />
  );
}
