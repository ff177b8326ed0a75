/** What a visitor without a session sees: first-run setup, or the login form. */
import { useState, type ReactElement } from 'react';
import { useLocation } from 'wouter';
import { useLocationProperty } from 'wouter/use-browser-location';
import { api, loadSession } from '../api/client';
import { ApiError } from '../api/errors';
import { useApi } from '../api/queries';
import { NewPasswordField, TextField } from '../components/fields';
import { Form, type Values } from '../components/Form';
import { Logo } from '../components/Logo';
import { useTitle } from '../components/Page';
import { Loaded, Banner } from '../components/states';
import { CodeField } from './CodeField';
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

function SsoCode(): ReactElement {
  const [, navigate] = useLocation();
  return (
    <Form
      submitLabel="Sign in"
      onCancel={() => navigate('/', { replace: true })}
      onSubmit={async (values) => {
        await api.post('/v1/sso/second-factor', { body: { code: values.text('code') } });
        await loadSession();
        navigate('/', { replace: true });
      }}
    >
      <CodeField />
    </Form>
  );
}

function PasswordLogin(): ReactElement {
  const [needsCode, setNeedsCode] = useState(false);
  async function submit(values: Values): Promise<void> {
    try {
      const totp = values.text('code') || undefined;
      const body = { username: values.text('username'), password: values.raw('password'), totp };
      await api.post('/v1/session', { body });
      await requireSession();
    } catch (error) {
      if (!(error instanceof ApiError && error.code === 'TOTP_REQUIRED')) throw error;
      setNeedsCode(true);
    }
  }
  return (
    <Form submitLabel="Sign in" onSubmit={submit}>
      <TextField label="Username" name="username" autoComplete="username" required autoFocus />
      <TextField label="Password" name="password" type="password" autoComplete="current-password" required />
      {needsCode && <CodeField />}
    </Form>
  );
}

function Login({ hasSso }: { hasSso: boolean }): ReactElement {
  const outcome = new URLSearchParams(useLocationProperty(() => location.search)).get('sso');
  useTitle('Sign in');
  return (
    <>
      <h1>Sign in to Fleetward</h1>
      {outcome === 'TOTP_REQUIRED' ? (
        <SsoCode />
      ) : (
        <>
          {outcome && <Banner tone="bad">{ssoFailure(outcome)}</Banner>}
          <PasswordLogin />
          {hasSso && (
            <a className="button plain" href={SSO_LOGIN_URL} onClick={rememberPage}>
              Sign in with SSO
            </a>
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
        <Loaded query={status}>
          {({ has_owner, sso_enabled }) => (has_owner ? <Login hasSso={sso_enabled} /> : <Setup />)}
        </Loaded>
      </div>
    </main>
  );
}
