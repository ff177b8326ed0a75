/** Changes the user's own password, which requires the current one. */
import type { ReactElement } from 'react';
import { api } from '../api/client';
import { closeDialog, Dialog, openDialog } from '../components/Dialog';
import { CurrentPasswordField, NewPasswordField } from '../components/fields';
import { Form } from '../components/Form';
import { toast } from '../components/toast';
import { strongPassword } from './passwords';
import { useSession } from './session';

export function OwnPasswordForm({ onDone, onCancel }: { onDone: () => void; onCancel?: () => void }): ReactElement {
  const { username } = useSession().user;
  return (
    <Form
      submitLabel="Change password"
      onCancel={onCancel}
      onSubmit={async (values) => {
        const password = await strongPassword(values, username);
        await api.post('/v1/password', { body: { current_password: values.raw('current'), new_password: password } });
        toast('Changed your password and signed out your other sessions.');
        onDone();
      }}
    >
      <CurrentPasswordField label="Current password" name="current" />
      <NewPasswordField label="New password" />
    </Form>
  );
}

export function changeOwnPassword(): void {
  openDialog(
    <Dialog title="Change your password" description="Changing your password signs out your other sessions.">
      <OwnPasswordForm onDone={closeDialog} onCancel={closeDialog} />
    </Dialog>,
  );
}
