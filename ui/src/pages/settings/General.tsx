/** Settings: how often hosts report, when they count as offline, and how long history is kept. */
import type { ReactElement } from 'react';
import { api } from '../../api/client';
import { useApi } from '../../api/queries';
import type { GeneralSettings } from '../../api/types';
import { NumberField } from '../../kit/fields';
import { confirmChange, Form, type Values } from '../../kit/Form';
import { Page } from '../../kit/Page';
import { Loaded, Notice } from '../../kit/states';
import { toast } from '../../kit/toast';
import { useRefusal } from '../../session/session';

const PATH = '/api/settings/general';
const DONE = 'Saved the settings.';

const FIELDS: { name: keyof GeneralSettings; label: string; hint: string }[] = [
  { name: 'agent_interval_seconds', label: 'Report every (seconds)', hint: 'Leave it empty to let each agent choose.' },
  { name: 'offline_after_seconds', label: 'Offline after (seconds)', hint: 'Of silence. At least three intervals.' },
  { name: 'raw_retention_days', label: 'Keep every sample (days)', hint: 'For the whole hub.' },
  {
    name: 'rollup_retention_days',
    label: 'Keep five-minute summaries (days)',
    hint: 'Past alerts are kept as long.',
  },
];

async function save(values: Values, old: GeneralSettings): Promise<void> {
  const edit = Object.fromEntries(FIELDS.map(({ name }) => [name, values.number(name)]));
  const retentions = ['raw_retention_days', 'rollup_retention_days'] as const;
  if (retentions.some((name) => (edit[name] ?? Infinity) < old[name])) {
    return confirmChange({
      title: 'Keep less history?',
      description: 'What is older than the new limit is deleted, for every host, and cannot be brought back.',
      submitLabel: 'Save and delete',
      done: DONE,
      onSubmit: () => api.patch(PATH, edit),
    });
  }
  await api.patch(PATH, edit);
  toast(DONE);
}

export function General(): ReactElement {
  const query = useApi<GeneralSettings>(PATH);
  const refusal = useRefusal('settings:write');
  return (
    <Page title="General" description="Reporting and retention.">
      {refusal && <Notice>{refusal}</Notice>}
      <Loaded query={query}>
        {(settings) => (
          <div className="card padded">
            <fieldset className="narrow" disabled={refusal !== undefined}>
              <Form submitLabel="Save" onSubmit={(values) => save(values, settings)}>
                {FIELDS.map((field) => (
                  <NumberField
                    key={field.name}
                    {...field}
                    min={1}
                    step={1}
                    required={field.name !== 'agent_interval_seconds'}
                    initial={settings[field.name]}
                  />
                ))}
              </Form>
            </fieldset>
          </div>
        )}
      </Loaded>
    </Page>
  );
}
