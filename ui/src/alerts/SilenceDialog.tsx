/** Silences one host, a selector or everything, now or in a planned window. */
import { useState, type ReactElement } from 'react';
import { api } from '../api/client';
import type { Alert } from '../api/types';
import { closeDialog } from '../components/Dialog';
import { Checkbox, SelectField, SelectorField, TextField } from '../components/fields';
import { FormDialog, type Values } from '../components/Form';
import { toast } from '../components/toast';
import { useHosts } from '../fleet/live';

/** The rule id of the summary alert for a host that has too many. No real rule has it. */
const TOO_MANY_ALERTS = 'too_many_alerts';
const WINDOW = 'window';
const LENGTHS = [
  [3_600, '1 hour'],
  [4 * 3_600, '4 hours'],
  [86_400, '1 day'],
  [7 * 86_400, '1 week'],
  [WINDOW, 'Custom start and end'],
] as const;

export function SilenceDialog({ alert }: { alert?: Alert }): ReactElement {
  const hosts = useHosts();
  const [length, setLength] = useState(String(LENGTHS[0][0]));

  async function save(values: Values): Promise<void> {
    const name = values.text('host');
    const host = hosts.find((each) => each.name.toLowerCase() === name.toLowerCase());
    if (name && !host) throw new Error(`There is no host named “${name}”.`);
    const time = (field: string): string => new Date(values.text(field)).toISOString();
    const body = {
      host_id: host?.id,
      selector: values.labels('selector'),
      rule_id: values.checked('rule') ? alert?.rule_id : undefined,
      comment: values.text('comment'),
      ...(length === WINDOW ? { starts_at: time('from'), ends_at: time('to') } : { duration_seconds: Number(length) }),
    };
    await api.post('/v1/silences', { body });
    closeDialog();
    toast('Created the silence.');
  }

  return (
    <FormDialog
      title="Silence alerts"
      description="Silenced alerts still appear in Fleetward, but send no notifications until the silence ends. Security alerts are never silenced."
      submitLabel="Silence"
      onSubmit={save}
    >
      <TextField
        label="Host"
        name="host"
        defaultValue={alert?.host_name ?? ''}
        hint="Leave empty to select hosts by label only."
      />
      <SelectorField />
      {alert && alert.rule_id !== TOO_MANY_ALERTS && (
        <Checkbox label={`Only “${alert.title}”`} name="rule" defaultChecked />
      )}
      <SelectField
        label="Duration"
        options={LENGTHS}
        value={length}
        onChange={(event) => setLength(event.target.value)}
      />
      {length === WINDOW && (
        <div className="field-row">
          <TextField label="From" name="from" type="datetime-local" required />
          <TextField label="To" name="to" type="datetime-local" required />
        </div>
      )}
      <TextField label="Reason" name="comment" placeholder="e.g. replacing a disk" />
    </FormDialog>
  );
}
