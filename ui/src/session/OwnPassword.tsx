/** Changing one's own password, which takes the current one. */
import type { ReactElement } from 'react';
import { api } from '../api/client';
import { closeDialog, Dialog, openDialog } from '../kit/Dialog';
import { CurrentPasswordField, NewPasswordField } from '../kit/fields';
import { Form } from '../kit/Form';
import { toast } from '../kit/toast';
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
        await api.post('/api/account/password', { current: values.raw('current'), new: password });
        toast('Changed your password, and ended your other sessions.');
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
    <Dialog title="Change your password" description="Changing it ends your other sessions.">
      <OwnPasswordForm onDone={closeDialog} onCancel={closeDialog} />
    </Dialog>,
  );
}
