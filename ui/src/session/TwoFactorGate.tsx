/** Replaces the app until the user has set up required 2FA and seen the recovery codes. */
import { lazy, Suspense, useState, type ReactElement, type ReactNode } from 'react';
import { Button } from '../components/Button';
import { act } from '../components/Form';
import { Logo } from '../components/Logo';
import { Loading } from '../components/states';
import { usePasskeyObstacle } from './passkeys';
import { signOut, useSession } from './session';

const TwoFactorSetup = lazy(() => import('./TwoFactorSetup'));
const PasskeySetup = lazy(() => import('./PasskeySetup'));

function Gate({ onDone }: { onDone: () => void }): ReactElement {
  const { mustAddPasskey, mustSetUpTwoFactor } = useSession();
  const [needsPasskey] = useState(mustAddPasskey);
  const [usesPasskey, setUsesPasskey] = useState(needsPasskey);
  const offersChoice = usePasskeyObstacle() === null && mustSetUpTwoFactor && !needsPasskey;
  return (
    <main className="sign-in">
      <div className="card stack">
        <Logo size={36} />
        <h1>{usesPasskey ? 'Add a passkey' : 'Set up 2FA'}</h1>
        <p className="muted">
          {needsPasskey
            ? 'Password login is off on this hub. From now on, you sign in with a passkey.'
            : 'This hub requires two-factor authentication (2FA).'}
        </p>
        <Suspense fallback={<Loading />}>
          {usesPasskey ? <PasskeySetup onDone={onDone} /> : <TwoFactorSetup onDone={onDone} />}
        </Suspense>
        {offersChoice && (
          <Button onClick={() => setUsesPasskey(!usesPasskey)}>
            {usesPasskey ? 'Use an authenticator app instead' : 'Use a passkey instead'}
          </Button>
        )}
        <Button variant="quiet" onClick={() => act(signOut())}>
          Sign out
        </Button>
      </div>
    </main>
  );
}

export function TwoFactorGate({ children }: { children: ReactNode }): ReactNode {
  const { mustSetUpTwoFactor } = useSession();
  const [open, setOpen] = useState(false);
  if (mustSetUpTwoFactor && !open) setOpen(true);
  return open ? <Gate onDone={() => setOpen(false)} /> : children;
}
