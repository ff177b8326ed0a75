/** The app: the shell for whoever is signed in, and the sign-in page for everyone else. */
import { QueryClientProvider, useQuery } from '@tanstack/react-query';
import { useEffect, type ReactElement, type ReactNode } from 'react';
import { Router } from 'wouter';
import { onReauthRequired, onSessionMayHaveChanged } from '../api/client';
import { queryClient } from '../api/queries';
import { Loaded } from '../components/states';
import { Toaster } from '../components/toast';
import { basePath } from '../paths';
import { askToReauthenticate } from '../session/reauth';
import { ReauthOutlet } from '../session/ReauthDialog';
import { TwoFactorGate } from '../session/TwoFactorGate';
import { recheckSession, SessionContext, sessionQuery } from '../session/session';
import { SignIn } from '../session/SignIn';
import '../styles/app.css';
import { Shell } from './Shell';
import { applySavedTheme } from './theme';

applySavedTheme();
onSessionMayHaveChanged(recheckSession);
onReauthRequired(askToReauthenticate);

function Gate(): ReactNode {
  const query = useQuery({ ...sessionQuery, refetchInterval: ({ state }) => state.status === 'error' && 3_000 });
  const userId = query.data?.user.id;

  // What one user has read must not be shown to the next.
  useEffect(() => {
    if (userId === undefined) return;
    return () =>
      void queryClient.resetQueries({ predicate: ({ queryKey }) => queryKey[0] !== sessionQuery.queryKey[0] });
  }, [userId]);

  return (
    <Loaded query={query}>
      {(session) => (
        <SessionContext value={session}>
          {session ? (
            <TwoFactorGate key={userId}>
              <Shell />
            </TwoFactorGate>
          ) : (
            <SignIn />
          )}
          {session && <ReauthOutlet />}
        </SessionContext>
      )}
    </Loaded>
  );
}

export function App(): ReactElement {
  return (
    <QueryClientProvider client={queryClient}>
      <Router base={basePath}>
        <Gate />
        <Toaster />
      </Router>
    </QueryClientProvider>
  );
}
