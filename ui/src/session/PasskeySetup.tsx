/** Adds a passkey, once the user has shown their password or a passkey that they already have. */
import type { ReactElement } from 'react';
import { refresh, useApi } from '../api/queries';
import { CurrentPasswordField, TextField } from '../components/fields';
import { Form, type Values } from '../components/Form';
import { Banner } from '../components/states';
import { deviceName } from '../text/device';
import { addPasskey, askForPasskey, usePasskeyObstacle } from './passkeys';
import { useSession } from './session';

export default function PasskeySetup({ onDone }: { onDone: () => void }): ReactElement {
  const { user } = useSession();
  const obstacle = usePasskeyObstacle();
  const takesPassword = useApi('/v1/setup').data?.password_login ?? true;
  const usesPasskey = user.has_passkey && !(user.has_password && takesPassword);
  if (obstacle) return <Banner tone="warn">{obstacle}</Banner>;

  async function add(values: Values): Promise<void> {
    const proof = usesPasskey ? { passkey: await askForPasskey() } : { password: values.raw('password') };
    await addPasskey(values.text('name'), proof);
    // The gate would open again for a session that still seems to lack 2FA.
    await refresh();
    onDone();
  }

  return (
    <Form submitLabel="Add passkey" onSubmit={add}>
      <TextField label="Name" name="name" defaultValue={deviceName(navigator.userAgent)} required />
      {user.has_password && !usesPasskey && (
        <CurrentPasswordField label="Password" name="password" hint="To confirm your identity." />
      )}
      {usesPasskey && <p className="muted">Your browser first asks for a passkey that you already have.</p>}
      {!user.has_passkey && !user.has_second_factor && (
        <p className="muted">
          A passkey also turns on 2FA: a password alone will no longer sign you in. Add a second one in case you lose
          it.
        </p>
      )}
    </Form>
  );
}
