/** Stands in for the app until a user has the second factor that their account requires, and has seen its recovery codes. */
import { lazy, Suspense, useState, type ReactNode } from 'react';
import { api } from '../api/client';
import { Button } from '../kit/Button';
import { act } from '../kit/Form';
import { Logo } from '../kit/Logo';
import { Loading } from '../kit/states';
import { useSession } from './session';

const SecondFactorSetup = lazy(() => import('./SecondFactorSetup'));

export function SecondFactorGate({ children }: { children: ReactNode }): ReactNode {
  const { mustAddSecondFactor } = useSession();
  const [open, setOpen] = useState(false);
  if (mustAddSecondFactor && !open) setOpen(true);
  if (!open) return children;
  return (
    <main className="sign-in">
      <div className="card stack">
        <Logo size={36} />
        <h1>Set up 2FA</h1>
        <p className="muted">This hub asks everyone for a one-time code from an authenticator app.</p>
        <Suspense fallback={<Loading />}>
          <SecondFactorSetup onDone={() => setOpen(false)} />
        </Suspense>
        <Button variant="quiet" onClick={() => act(api.post('/api/logout'))}>
          Sign out
        </Button>
      </div>
    </main>
  );
}
