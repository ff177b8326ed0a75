/** What can be done to many hosts at once. */
import { SILENCE_LENGTHS } from '../alerts/SilenceDialog';
import { api } from '../api/client';
import type { HostRow } from '../api/types';
import { openDialog } from '../components/Dialog';
import { Checkbox, LabelsField, SelectField, TextField } from '../components/fields';
import { FormDialog, type Values } from '../components/Form';
import { Banner } from '../components/states';
import { labelKeys } from '../fleet/labels';
import { count, whole } from '../text/format';
import { editLabels } from './labels';
import { ProgressDialog } from './ProgressDialog';

const NAMED_HOSTS = 5;
/** From this many on, one silence for a label is easier to manage. */
const MANY_SILENCES = 20;

function names(hosts: HostRow[]): string {
  const first = hosts
    .slice(0, NAMED_HOSTS)
    .map(({ name }) => name)
    .join(', ');
  return hosts.length > NAMED_HOSTS ? `${first} and ${whole(hosts.length - NAMED_HOSTS)} more` : first;
}

function start(verb: string, hosts: HostRow[], change: (host: HostRow) => Promise<unknown>): void {
  openDialog(<ProgressDialog title={`${verb} ${count(hosts.length, 'host')}`} hosts={hosts} change={change} />);
}

export function labelHosts(hosts: HostRow[]): void {
  async function submit(values: Values): Promise<void> {
    const added = values.labels('labels');
    const removed = values.all('removed');
    if (Object.keys(added).length + removed.length === 0) throw new Error('Add or remove at least one label.');
    start('Labelling', hosts, async ({ id }) => {
      // The request replaces all of a host's labels, and they may have changed since it was selected.
      const { labels } = await api.get('/v1/hosts/{id}', { path: { id } });
      await api.patch('/v1/hosts/{id}', { path: { id }, body: { labels: editLabels(labels, added, removed) } });
    });
  }
  const keys = labelKeys(hosts);
  openDialog(
    <FormDialog
      title={`Change the labels of ${count(hosts.length, 'host')}`}
      description={names(hosts)}
      submitLabel="Change labels"
      onSubmit={submit}
    >
      <LabelsField label="Add or replace" hint="Labels decide which users and tokens can see a host." />
      {keys.length > 0 && (
        <fieldset>
          <legend>Remove</legend>
          <div className="column-choices">
            {keys.map((key) => (
              <Checkbox key={key} label={key} name="removed" value={key} />
            ))}
          </div>
        </fieldset>
      )}
    </FormDialog>,
  );
}

export function silenceHosts(hosts: HostRow[]): void {
  async function submit(values: Values): Promise<void> {
    const silence = { duration_seconds: values.number('duration'), comment: values.text('comment') };
    start('Silencing', hosts, ({ id }) => api.post('/v1/silences', { body: { ...silence, host_id: id } }));
  }
  openDialog(
    <FormDialog
      title={`Silence ${count(hosts.length, 'host')}`}
      description={names(hosts)}
      submitLabel="Silence"
      onSubmit={submit}
    >
      {hosts.length >= MANY_SILENCES && (
        <Banner>
          Each host gets its own silence, and an account can have 1,000. On the Alerts page, one silence can cover a
          whole label.
        </Banner>
      )}
      <SelectField label="Duration" name="duration" options={SILENCE_LENGTHS} />
      <TextField label="Reason" name="comment" placeholder="e.g. moving racks" />
    </FormDialog>,
  );
}

export function deleteHosts(hosts: HostRow[]): void {
  const submit = async (): Promise<void> =>
    start('Deleting', hosts, ({ id }) => api.delete('/v1/hosts/{id}', { path: { id } }));
  openDialog(
    <FormDialog
      title={`Delete ${count(hosts.length, 'host')}?`}
      description={names(hosts)}
      submitLabel="Delete"
      danger
      onSubmit={submit}
    >
      <p>
        Their tokens are revoked immediately. A host’s history is kept, and reappears if you add a host with the same
        name.
      </p>
      {hosts.length > NAMED_HOSTS && <Checkbox required label={`Yes, delete all ${whole(hosts.length)}`} />}
    </FormDialog>,
  );
}
