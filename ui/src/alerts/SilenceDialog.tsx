/** Silences one host, one check, a selector or everything, now or in a planned window. */
import { useState, type ReactElement } from 'react';
import { api } from '../api/client';
import type { Alert, Check } from '../api/types';
import { useChecks } from '../checks/useChecks';
import { closeDialog } from '../components/Dialog';
import { Checkbox, SelectField, SelectorField, TextField } from '../components/fields';
import { FormDialog, type Values } from '../components/Form';
import { toast } from '../components/toast';
import { useHosts } from '../fleet/live';

/** The rule id of the summary alert for a host that has too many. No real rule has it. */
const TOO_MANY_ALERTS = 'too_many_alerts';
const WINDOW = 'window';
export const SILENCE_LENGTHS = [
  [3_600, '1 hour'],
  [4 * 3_600, '4 hours'],
  [86_400, '1 day'],
  [7 * 86_400, '1 week'],
] as const;
const LENGTHS = [...SILENCE_LENGTHS, [WINDOW, 'Custom start and end']] as const;

/** Undefined for an empty name. An unknown one throws, because leaving it out would silence more. */
function idByName(known: { id: number; name: string }[], noun: string, name: string): number | undefined {
  const found =
    known.find((each) => each.name === name) ?? known.find((each) => each.name.toLowerCase() === name.toLowerCase());
  if (name && !found) throw new Error(`There is no ${noun} named “${name}”.`);
  return found?.id;
}

export function SilenceDialog({ alert, check }: { alert?: Alert; check?: Check }): ReactElement {
  const hosts = useHosts();
  const fixedCheckId = check?.id ?? alert?.check_id ?? undefined;
  const checks = useChecks({ enabled: !alert && !check }).data ?? [];
  const offersChecks = !alert && checks.length > 0;
  const checkName = check?.name ?? alert?.check_name;
  const [length, setLength] = useState(String(LENGTHS[0][0]));

  async function save(values: Values): Promise<void> {
    if (values.text('host') && values.text('check')) throw new Error('Name a host or a check, not both.');
    const time = (field: string): string => new Date(values.text(field)).toISOString();
    const body = {
      host_id: idByName(hosts, 'host', values.text('host')),
      check_id: fixedCheckId ?? idByName(checks, 'check', values.text('check')),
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
      title={fixedCheckId === undefined ? 'Silence alerts' : `Silence ${checkName}`}
      description="Silenced alerts still appear in Fleetward, but send no notifications until the silence ends. Security alerts are never silenced."
      submitLabel="Silence"
      onSubmit={save}
    >
      {fixedCheckId === undefined && (
        <>
          <TextField
            label="Host"
            name="host"
            defaultValue={alert?.host_name ?? ''}
            hint="Leave empty to select hosts by label only."
          />
          {offersChecks && <TextField label="Check" name="check" hint="The name of one check, in place of a host." />}
          <SelectorField of={offersChecks ? 'hosts and checks' : 'hosts'} />
        </>
      )}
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
