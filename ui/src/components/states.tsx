/** Loading, empty and error states, and banners. */
import type { UseQueryResult } from '@tanstack/react-query';
import { CircleAlert, CircleCheck, Info, TriangleAlert } from 'lucide-react';
import type { ReactElement, ReactNode } from 'react';
import { Button } from './Button';
import type { Tone } from './indicators';

const ICONS = { good: CircleCheck, neutral: Info, warn: TriangleAlert, bad: CircleAlert };

export function Banner({
  tone = 'neutral',
  action,
  children,
}: {
  tone?: Tone;
  action?: ReactNode;
  children: ReactNode;
}): ReactElement {
  const Icon = ICONS[tone];
  return (
    <div className={`banner ${tone}`} role={tone === 'bad' ? 'alert' : undefined}>
      <Icon size={16} aria-hidden />
      <div className="grow">{children}</div>
      {action}
    </div>
  );
}

export function Loading(): ReactElement {
  return (
    <div className="empty loading" role="status">
      Loading…
    </div>
  );
}

export function Empty({
  title,
  action,
  children,
}: {
  title: string;
  action?: ReactNode;
  children?: ReactNode;
}): ReactElement {
  return (
    <div className="empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
      {action}
    </div>
  );
}

/** Shows a query's data. The last good data stays on screen if a refetch fails. */
export function Loaded<T>({
  query,
  children,
}: {
  query: UseQueryResult<T>;
  children: (data: T) => ReactNode;
}): ReactNode {
  if (query.data !== undefined) return children(query.data);
  if (!query.error) return <Loading />;
  const retry = (
    <Button small onClick={() => void query.refetch()}>
      Try again
    </Button>
  );
  return (
    <Banner tone="bad" action={retry}>
      {query.error.message}
    </Banner>
  );
}
