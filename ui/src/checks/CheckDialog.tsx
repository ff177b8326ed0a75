/** Adds or edits a check. It shows only the fields that the check's type has. */
import { useState, type ReactElement } from 'react';
import { api } from '../api/client';
import type { Check } from '../api/types';
import { closeDialog, openDialog } from '../components/Dialog';
import { LabelsField, SelectField, TextField } from '../components/fields';
import { FormDialog, type Values } from '../components/Form';
import { toast } from '../components/toast';
import { useSession } from '../session/session';
import { HeartbeatFields, heartbeatOf } from './form/heartbeat';
import { ProbeFields, probeOf, TargetFields } from './form/probe';
import { PingUrlDialog } from './PingUrlDialog';
import { CHECK_TYPES } from './words';

const PURPOSES: Record<Check['type'], string> = {
  http: 'Requests a URL, and checks the response and its certificate.',
  tcp: 'Opens a connection to a port.',
  icmp: 'Sends an ICMP echo request.',
  dns: 'Looks up a DNS record.',
  tls: 'Checks a server’s certificate and its expiry.',
  heartbeat: 'A job requests a URL each time it runs. The check is down when that is late.',
};

export function CheckDialog({ check }: { check?: Check }): ReactElement {
  const { user } = useSession();
  const [type, setType] = useState(check?.type ?? 'http');
  const isHeartbeat = type === 'heartbeat';

  async function save(values: Values): Promise<void> {
    const body = {
      type,
      name: values.text('name') || undefined,
      labels: values.labels('labels'),
      ...(isHeartbeat ? heartbeatOf(values) : probeOf(values, check)),
    };
    if (check) {
      await api.patch('/v1/checks/{id}', { path: { id: check.id }, body });
      return closeDialog();
    }
    const { name, ping_url } = await api.post('/v1/checks', { body });
    if (ping_url) return openDialog(<PingUrlDialog name={name} url={ping_url} />);
    closeDialog();
    toast(`Added ${name}.`);
  }

  return (
    <FormDialog
      title={check ? `Edit ${check.name}` : 'Add check'}
      submitLabel={check ? 'Save' : 'Add check'}
      onSubmit={save}
    >
      <SelectField
        label="Type"
        hint={PURPOSES[type]}
        disabled={check !== undefined}
        options={Object.entries(CHECK_TYPES)}
        value={type}
        onChange={(event) => setType(event.target.value as typeof type)}
      />
      {!isHeartbeat && <TargetFields type={type} check={check} />}
      <div className="field-row">
        <TextField
          label="Name"
          name="name"
          required={isHeartbeat || check !== undefined}
          placeholder={isHeartbeat ? 'e.g. Backup' : 'automatic'}
          defaultValue={check?.name}
        />
        <LabelsField labels={check?.labels ?? user.selector} placeholder="e.g. env=prod" />
      </div>
      {isHeartbeat ? <HeartbeatFields check={check} /> : <ProbeFields type={type} check={check} />}
    </FormDialog>
  );
}
