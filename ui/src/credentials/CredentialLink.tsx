/** Links to a credential's page, for those who may open it. */
import type { ReactNode } from 'react';
import { Link, useLocation } from 'wouter';
import { ownsAccount, useSession } from '../session/session';

interface Props {
  id: string | null | undefined;
  children: ReactNode;
}

/** Plain text without an id or without permission. */
export function CredentialLink({ id, children }: Props): ReactNode {
  return ownsAccount(useSession()) && id ? <Link href={`/credentials/${id}`}>{children}</Link> : children;
}

/** For a security alert. Hidden without an id, without permission, and on the credential's own page. */
export function ReviewCredentialLink({ id }: Pick<Props, 'id'>): ReactNode {
  const [path] = useLocation();
  const href = `/credentials/${id}`;
  if (!ownsAccount(useSession()) || !id || path === href) return null;
  return (
    <Link className="button plain small" href={href}>
      Review credential
    </Link>
  );
}
