/** What a visitor without a session sees: first-run setup, or the login form. */
import { useState, type ReactElement } from 'react';
import { useLocation } from 'wouter';
import { useLocationProperty } from 'wouter/use-browser-location';
import { api, loadSession } from '../api/client';
import { ApiError } from '../api/errors';
import { useApi } from '../api/queries';
import type { Schemas } from '../api/types';
import { Disclosure } from '../components/Disclosure';
import { NewPasswordField, TextField } from '../components/fields';
import { Form, type Values } from '../components/Form';
import { Logo } from '../components/Logo';
import { useTitle } from '../components/Page';
import { Loaded, Banner } from '../components/states';
import { CodeField } from './CodeField';
import { PasskeyButton } from './PasskeyButton';
import { askForPasskey } from './passkeys';
import { strongPassword } from './passwords';
import { rememberPage, SSO_LOGIN_URL, ssoFailure } from './sso';

async function requireSession(): Promise<void> {
  if (await loadSession()) return;
  throw new Error('The browser did not keep the session cookie. Allow cookies for this site.');
}

function Setup(): ReactElement {
  const [, navigate] = useLocation();
  const code = new URLSearchParams(useLocationProperty(() => location.hash).slice(1)).get('code');
  useTitle('Set up');
  return (
    <>
      <h1>Welcome to Fleetward</h1>
      <p className="muted">Choose a username and password for the first owner.</p>
      <Form
        submitLabel="Create owner"
        onSubmit={async (values) => {
          const password = await strongPassword(values);
          const body = { username: values.text('username'), password, setup_code: code ?? values.text('code') };
          await api.post('/v1/setup', { body });
          await requireSession();
          navigate('/', { replace: true });
        }}
      >
        {!code && (
          <TextField
            label="Setup code"
            name="code"
            required
            hint="The code at the end of the setup link that the hub printed at startup."
          />
        )}
        <TextField label="Username" name="username" defaultValue="admin" autoComplete="username" required />
        <NewPasswordField label="Password" autoFocus />
      </Form>
    </>
  );
}

function SsoSecondFactor(): ReactElement {
  const [, navigate] = useLocation();
  async function finish(body: Schemas['SsoCodeInput']): Promise<void> {
    await api.post('/v1/sso/second-factor', { body });
    await loadSession();
    navigate('/', { replace: true });
  }
  return (
    <>
      <Form
        submitLabel="Sign in"
        onCancel={() => navigate('/', { replace: true })}
        onSubmit={(values) => finish({ code: values.text('code') })}
      >
        <CodeField />
      </Form>
      <PasskeyButton label="Use a passkey" onPasskey={(passkey) => finish({ passkey })} />
    </>
  );
}

function PasswordLogin({ autoFocus }: { autoFocus: boolean }): ReactElement {
  const [needsCode, setNeedsCode] = useState(false);
  async function logIn(body: Schemas['NewSessionInput']): Promise<void> {
    try {
      await api.post('/v1/session', { body });
      await requireSession();
    } catch (error) {
      const code = error instanceof ApiError ? error.code : undefined;
      if (code === 'PASSKEY_REQUIRED' && !body.passkey) return logIn({ ...body, passkey: await askForPasskey() });
      if (code !== 'TOTP_REQUIRED') throw error;
      setNeedsCode(true);
    }
  }
  const submit = (values: Values): Promise<void> =>
    logIn({
      username: values.text('username'),
      password: values.raw('password'),
      totp: values.text('code') || undefined,
    });
  return (
    <Form submitLabel="Sign in" onSubmit={submit}>
      <TextField label="Username" name="username" autoComplete="username" required autoFocus={autoFocus} />
      <TextField label="Password" name="password" type="password" autoComplete="current-password" required />
      {needsCode && <CodeField />}
    </Form>
  );
}

async function logInWithPasskey(passkey: Schemas['PasskeyAssertionInput']): Promise<void> {
  await api.post('/v1/passkey-login', { body: passkey });
  await requireSession();
}

function Login({ setup }: { setup: Schemas['SetupState'] }): ReactElement {
  const outcome = new URLSearchParams(useLocationProperty(() => location.search)).get('sso');
  useTitle('Sign in');
  return (
    <>
      <h1>Sign in to Fleetward</h1>
      {outcome === 'TOTP_REQUIRED' ? (
        <SsoSecondFactor />
      ) : (
        <>
          {outcome && <Banner tone="bad">{ssoFailure(outcome)}</Banner>}
          {setup.password_login && <PasswordLogin autoFocus />}
          <PasskeyButton label="Sign in with a passkey" onPasskey={logInWithPasskey} isNeeded={!setup.password_login} />
          {setup.sso_enabled && (
            <a className="button plain" href={SSO_LOGIN_URL} onClick={rememberPage}>
              Sign in with SSO
            </a>
          )}
          {!setup.password_login && (
            <Disclosure title="An owner has just given me a password">
              <PasswordLogin autoFocus={false} />
            </Disclosure>
          )}
        </>
      )}
    </>
  );
}

export function SignIn(): ReactElement {
  const status = useApi('/v1/setup');
  return (
    <main className="sign-in">
      <div className="card stack">
        <Logo size={36} />
        <Loaded query={status}>{(setup) => (setup.has_owner ? <Login setup={setup} /> : <Setup />)}</Loaded>
      </div>
    </main>
  );
}
