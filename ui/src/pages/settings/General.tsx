/** Settings: how often hosts report, when they count as offline, and how long history is kept. */
import type { ReactElement } from 'react';
import { api } from '../../api/client';
import { useApi } from '../../api/queries';
import type { GeneralSettings } from '../../api/types';
import { NumberField } from '../../components/fields';
import { confirmChange, Form, type Values } from '../../components/Form';
import { Page } from '../../components/Page';
import { Loaded, Banner } from '../../components/states';
import { toast } from '../../components/toast';
import { useDenialReason } from '../../session/session';

const DONE = 'Saved the settings.';

const FIELDS: { name: keyof GeneralSettings; label: string; hint: string }[] = [
  {
    name: 'agent_interval_seconds',
    label: 'Report interval (seconds)',
    hint: 'Leave empty to use each agent’s own setting.',
  },
  {
    name: 'offline_after_seconds',
    label: 'Offline after (seconds)',
    hint: 'How long a host can go without reporting. Never less than three report intervals.',
  },
  { name: 'raw_retention_days', label: 'Raw sample retention (days)', hint: 'Applies to every account on this hub.' },
  {
    name: 'rollup_retention_days',
    label: 'Five-minute rollup retention (days)',
    hint: 'Also applies to alert history.',
  },
];

async function save(values: Values, old: GeneralSettings): Promise<void> {
  const edit = Object.fromEntries(FIELDS.map(({ name }) => [name, values.number(name)]));
  const retentions = ['raw_retention_days', 'rollup_retention_days'] as const;
  if (retentions.some((name) => (edit[name] ?? Infinity) < old[name])) {
    return confirmChange({
      title: 'Shorten retention?',
      description: 'History older than the new limit is deleted permanently, for every host.',
      submitLabel: 'Save and delete',
      done: DONE,
      onSubmit: () => api.patch('/v1/settings', { body: edit }),
    });
  }
  await api.patch('/v1/settings', { body: edit });
  toast(DONE);
}

export function General(): ReactElement {
  const query = useApi('/v1/settings');
  const denialReason = useDenialReason('settings:write');
  return (
    <Page title="General" description="Reporting and retention.">
      {denialReason && <Banner>{denialReason}</Banner>}
      <Loaded query={query}>
        {(settings) => (
          <div className="card padded">
            <fieldset className="narrow" disabled={denialReason !== undefined}>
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
