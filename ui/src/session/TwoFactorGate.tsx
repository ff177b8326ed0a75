/** Replaces the app until the user has set up required 2FA and seen the recovery codes. */
import { lazy, Suspense, useState, type ReactNode } from 'react';
import { Button } from '../components/Button';
import { act } from '../components/Form';
import { Logo } from '../components/Logo';
import { Loading } from '../components/states';
import { signOut, useSession } from './session';

const TwoFactorSetup = lazy(() => import('./TwoFactorSetup'));

export function TwoFactorGate({ children }: { children: ReactNode }): ReactNode {
  const { mustSetUpTwoFactor } = useSession();
  const [open, setOpen] = useState(false);
  if (mustSetUpTwoFactor && !open) setOpen(true);
  if (!open) return children;
  return (
    <main className="sign-in">
      <div className="card stack">
        <Logo size={36} />
        <h1>Set up 2FA</h1>
        <p className="muted">This hub requires two-factor authentication (2FA) with an authenticator app.</p>
        <Suspense fallback={<Loading />}>
          <TwoFactorSetup onDone={() => setOpen(false)} />
        </Suspense>
        <Button variant="quiet" onClick={() => act(signOut())}>
          Sign out
        </Button>
      </div>
    </main>
  );
}
