/** Settings: the audit log, filtered and exported. */
import { Download } from 'lucide-react';
import { useState, type ReactElement } from 'react';
import { getText } from '../../api/client';
import { AuditTable, type AuditFilters } from '../../audit/AuditTable';
import { Button } from '../../components/Button';
import { download } from '../../components/clipboard';
import { SelectField, TextField } from '../../components/fields';
import { act } from '../../components/Form';
import { Page } from '../../components/Page';
import { keyIn } from '../../text/choices';

const RESULTS = { SUCCESS: 'Success', FAILURE: 'Failure' };
const ACTORS = { USER: 'A user', TOKEN: 'A token', AGENT: 'An agent', SYSTEM: 'The hub' };

/** An instant on a day in the browser's time zone, or nothing while the date is half typed. */
function instant(day: string | undefined, time: string): string | undefined {
  const date = new Date(`${day}T${time}`);
  return date.getFullYear() >= 1970 ? date.toISOString() : undefined;
}

export function Audit(): ReactElement {
  const [fields, setFields] = useState<Record<string, string>>({});
  const filters: AuditFilters = {
    action: fields.action,
    actor_type: keyIn(ACTORS, fields.actor),
    result: keyIn(RESULTS, fields.result),
    from: instant(fields.from, '00:00'),
    to: instant(fields.to, '23:59:59.999'),
  };

  async function exportCsv(): Promise<void> {
    const csv = await getText('/v1/audit-events/export', { query: { ...filters, format: 'csv' } });
    download('fleetward-audit.csv', csv);
  }

  return (
    <Page
      title="Audit log"
      description="Every change and every denied request."
      actions={
        <Button icon={Download} onClick={() => act(exportCsv())}>
          Export CSV
        </Button>
      }
    >
      <div
        className="field-row"
        role="search"
        onChange={(event) => {
          const { name, value } = event.target as HTMLInputElement;
          setFields({ ...fields, [name]: value.trim() });
        }}
      >
        <TextField label="Action" name="action" placeholder="e.g. user.created" />
        <SelectField label="Actor" name="actor" options={Object.entries({ '': 'Anyone', ...ACTORS })} />
        <SelectField label="Result" name="result" options={Object.entries({ '': 'Any', ...RESULTS })} />
        <TextField label="From" name="from" type="date" />
        <TextField label="To" name="to" type="date" />
      </div>
      <div className="card">
        <AuditTable filters={filters} pageSize={50} />
      </div>
    </Page>
  );
}
