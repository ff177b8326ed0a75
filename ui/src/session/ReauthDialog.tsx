/** Re-authenticates the user before a sensitive change. It opens above any other dialog, which keeps what was typed. */
import { useEffect, useRef, useState, useSyncExternalStore, type ReactElement, type ReactNode } from 'react';
import { api } from '../api/client';
import { messageOf } from '../api/errors';
import { useApi } from '../api/queries';
import type { Schemas } from '../api/types';
import { Button } from '../components/Button';
import { StackedDialog } from '../components/Dialog';
import { CurrentPasswordField } from '../components/fields';
import { Form } from '../components/Form';
import { Banner } from '../components/states';
import { CodeField } from './CodeField';
import { PasskeyButton } from './PasskeyButton';
import { reauthPrompt } from './reauth';
import { recheckSession, useSession } from './session';
import { logInAgainInPopup } from './sso';

interface Props {
  onPass: () => void;
  onCancel: () => void;
}

function WithPasswordOrCode({ onPass, onCancel }: Props): ReactElement {
  const { has_password, has_second_factor } = useSession().user;
  const [usesCode, setUsesCode] = useState(has_second_factor);
  return (
    <Form
      key={String(usesCode)}
      submitLabel="Confirm"
      onCancel={onCancel}
      onSubmit={async (values) => {
        const body = usesCode ? { code: values.text('code') } : { password: values.raw('password') };
        await api.post('/v1/reauth', { body });
        onPass();
      }}
    >
      {usesCode ? <CodeField /> : <CurrentPasswordField label="Your password" name="password" autoFocus />}
      {has_password && has_second_factor && (
        <div>
          <Button small onClick={() => setUsesCode(!usesCode)}>
            {usesCode ? 'Use your password instead' : 'Use a 2FA code instead'}
          </Button>
        </div>
      )}
    </Form>
  );
}

function WithSso({ onPass, onCancel }: Props): ReactElement {
  const attempt = useRef<AbortController>(undefined);
  const [waiting, setWaiting] = useState(false);
  const [error, setError] = useState('');
  useEffect(() => () => attempt.current?.abort(), []);

  async function logIn(): Promise<void> {
    attempt.current?.abort();
    attempt.current = new AbortController();
    const { signal } = attempt.current;
    setWaiting(true);
    setError('');
    try {
      await logInAgainInPopup(signal);
      onPass();
    } catch (failure) {
      if (signal.aborted) return;
      setWaiting(false);
      setError(messageOf(failure));
    }
    recheckSession();
  }

  return (
    <>
      {waiting && <p role="status">Waiting for you to sign in. Continue in the other window.</p>}
      {error && <Banner tone="bad">{error}</Banner>}
      <div className="form-actions">
        <Button onClick={onCancel}>Cancel</Button>
        <Button variant="primary" data-autofocus onClick={() => void logIn()}>
          Sign in again
        </Button>
      </div>
    </>
  );
}

export function ReauthOutlet(): ReactNode {
  const { user } = useSession();
  const prompt = useSyncExternalStore(reauthPrompt.subscribe, reauthPrompt.get);
  const takesPassword = useApi('/v1/setup', { enabled: user.has_passkey }).data?.password_login ?? true;
  // A request that one user made must never be retried in the next user's session.
  useEffect(() => () => reauthPrompt.get()?.cancel(), [user.id]);
  if (!prompt) return null;
  const hasSecret = (user.has_password && takesPassword) || user.has_second_factor;
  const Proof = hasSecret ? WithPasswordOrCode : WithSso;
  const confirmWith = (passkey: Schemas['PasskeyAssertionInput']): Promise<void> =>
    api.post('/v1/reauth', { body: { passkey } }).then(prompt.pass);
  return (
    <StackedDialog
      title="Confirm your identity"
      description="This change requires re-authentication. It is applied as soon as you confirm."
      onClose={prompt.cancel}
    >
      {user.has_passkey && <PasskeyButton label="Use a passkey" onPasskey={confirmWith} isNeeded />}
      {(hasSecret || !user.has_passkey) && <Proof onPass={prompt.pass} onCancel={prompt.cancel} />}
    </StackedDialog>
  );
}
