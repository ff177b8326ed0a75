/** What a visitor without a session sees: the first owner's set-up, or the login form. */
import type { ReactElement } from 'react';
import { useLocation } from 'wouter';
import { useLocationProperty } from 'wouter/use-browser-location';
import { api, loadSession } from '../api/client';
import { useApi } from '../api/queries';
import type { SetupStatus } from '../api/types';
import { NewPasswordField, TextField } from '../kit/fields';
import { Form, type Values } from '../kit/Form';
import { Logo } from '../kit/Logo';
import { useTitle } from '../kit/Page';
import { Loaded } from '../kit/states';

async function signIn(path: string, values: Values, more?: object): Promise<void> {
  await api.post(path, { username: values.text('username'), password: values.raw('password'), ...more });
  if (!(await loadSession()))
    throw new Error('The browser did not keep the session cookie. Allow cookies for this site.');
}

function Setup(): ReactElement {
  const [, navigate] = useLocation();
  const code = new URLSearchParams(useLocationProperty(() => location.hash).slice(1)).get('code');
  useTitle('Set up');
  return (
    <>
      <h1>Welcome to Fleetward</h1>
      <p className="muted">Choose a name and a password for the first owner.</p>
      <Form
        submitLabel="Create owner"
        onSubmit={async (values) => {
          await signIn('/api/register', values, { setup_code: code ?? values.text('code') });
          navigate('/', { replace: true });
        }}
      >
        {!code && (
          <TextField
            label="Set-up code"
            name="code"
            required
            hint="It ends the link that the hub printed when it started."
          />
        )}
        <TextField label="Username" name="username" defaultValue="admin" autoComplete="username" required />
        <NewPasswordField label="Password" autoFocus />
      </Form>
    </>
  );
}

function Login(): ReactElement {
  useTitle('Sign in');
  return (
    <>
      <h1>Sign in to Fleetward</h1>
      <Form submitLabel="Sign in" onSubmit={(values) => signIn('/api/login', values)}>
        <TextField label="Username" name="username" autoComplete="username" required autoFocus />
        <TextField label="Password" name="password" type="password" autoComplete="current-password" required />
      </Form>
    </>
  );
}

export function SignIn(): ReactElement {
  const status = useApi<SetupStatus>('/api/setup-status');
  return (
    <main className="sign-in">
      <div className="card stack">
        <Logo size={36} />
        <Loaded query={status}>{({ admin_exists }) => (admin_exists ? <Login /> : <Setup />)}</Loaded>
      </div>
    </main>
  );
}
