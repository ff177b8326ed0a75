/** Creates a registration token, which agents use to enroll. */
import type { ReactElement } from 'react';
import { api } from '../api/client';
import { closeDialog, openDialog } from '../components/Dialog';
import { SelectField, TextField } from '../components/fields';
import { Form } from '../components/Form';
import { NewTokenDialog } from '../tokens/NewTokenDialog';
import { AgentSetups } from './AgentSetups';
import { EnrollmentFields, enrollmentIn } from './EnrollmentFields';
import { NewHostsStatus } from './firstReport';

const LIFETIMES = [
  [3_600, 'In 1 hour'],
  [86_400, 'In 24 hours'],
  [604_800, 'In 7 days'],
  [2_592_000, 'In 30 days'],
  ['', 'Never'],
] as const;

export function RegistrationForm({ uses }: { uses: number }): ReactElement {
  return (
    <Form
      submitLabel="Create token"
      onCancel={closeDialog}
      onSubmit={async (values) => {
        const { token } = await api.post('/v1/registration-tokens', {
          body: {
            name: values.text('name') || undefined,
            max_uses: Number(values.text('uses')),
            expires_in_seconds: Number(values.text('lifetime')) || null,
            ...enrollmentIn(values),
          },
        });
        openDialog(
          <NewTokenDialog title="New registration token" token={token} status={<NewHostsStatus access="host_token" />}>
            <p className="muted">Use the same token on every machine. Each appears under its own hostname.</p>
            <AgentSetups token={token} />
          </NewTokenDialog>,
        );
      }}
    >
      <p className="muted">
        Agents use a registration token to enroll. Each one adds its host and receives its own host token.
      </p>
      <TextField label="Name" name="name" placeholder="e.g. Rack 4 rollout" />
      <div className="field-row">
        <TextField label="Number of hosts" name="uses" type="number" min={1} defaultValue={uses} required />
        <SelectField label="Expires" name="lifetime" options={LIFETIMES} />
      </div>
      <EnrollmentFields />
    </Form>
  );
}
