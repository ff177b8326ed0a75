/** Single sign-on: its errors, the page to come back to, and a second login that leaves this page as it is. */
import { useEffect } from 'react';
import { useLocation } from 'wouter';
import { routeUrl, watchForNewSession } from '../api/client';
import { basePath } from '../paths';

export const SSO_LOGIN_URL = routeUrl('/v1/sso/login');
const RETURN_KEY = 'fleetward-return-to';
const POLL_MS = 500;

/** By the code in `?sso=`. Text from the URL is never shown. */
const FAILURES: Record<string, string> = {
  SSO_NO_ROLE: 'None of your single sign-on (SSO) groups has a role on this hub. Ask an owner for access.',
  SSO_TOO_MANY_GROUPS:
    'Your role could not be determined, because you are in more groups than the identity provider will list. Ask an owner for help.',
  SSO_DISABLED: 'Your user is disabled.',
  SSO_DENIED: 'The identity provider denied the sign-in.',
  SSO_EXPIRED: 'That sign-in did not start in this browser, or took too long. Try again.',
};

export function ssoFailure(code: string): string {
  return (Object.hasOwn(FAILURES, code) && FAILURES[code]) || 'Single sign-on failed. See the hub’s log for the cause.';
}

/** Single sign-on always ends on the home page, which would lose the link in a notification. */
export function rememberPage(): void {
  const path = location.pathname.slice(basePath.length);
  if (path.length > 1) sessionStorage.setItem(RETURN_KEY, path + location.search);
}

export function useReturnToRememberedPage(): void {
  const [path, navigate] = useLocation();
  useEffect(() => {
    const remembered = sessionStorage.getItem(RETURN_KEY);
    sessionStorage.removeItem(RETURN_KEY);
    if (path === '/' && remembered && /^\/\w/.test(remembered)) navigate(remembered, { replace: true });
  }, [path, navigate]);
}

function failureCodeIn(popup: Window): string | null {
  try {
    return new URLSearchParams(popup.location.search).get('sso');
  } catch {
    // It is still at the provider, whose address this page may not read.
    return null;
  }
}

/** Resolves once this browser has a new session of the same user. Call it from a click. */
export async function logInAgainInPopup(signal: AbortSignal): Promise<void> {
  const hasNewSession = watchForNewSession();
  const popup = open(SSO_LOGIN_URL, 'fleetward-sso', 'popup,width=520,height=680');
  if (!popup) throw new Error('The browser blocked the sign-in window. Allow popups for this site.');
  // Not `popup.closed`: that is also true while a provider has cut the window off from its opener.
  while (!signal.aborted) {
    await new Promise((resume) => setTimeout(resume, POLL_MS));
    const code = failureCodeIn(popup);
    if (code || (await hasNewSession())) {
      popup.close();
      if (code) throw new Error(ssoFailure(code));
      return;
    }
  }
  signal.throwIfAborted();
}
