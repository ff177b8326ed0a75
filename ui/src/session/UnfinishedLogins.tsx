/** Warns a user that their password was sent without a 2FA code, which means that someone else may know it. */
import { useState, type ReactNode } from 'react';
import { useItems } from '../api/queries';
import type { Schemas } from '../api/types';
import { Button } from '../components/Button';
import { Banner } from '../components/states';
import { count, dateTime } from '../text/format';
import { changeOwnPassword } from './OwnPassword';

type UnfinishedLogin = Schemas['UnfinishedLogin'];

function describe({ address, count: times, first_at, last_at }: UnfinishedLogin): string {
  const first = dateTime(first_at);
  const last = dateTime(last_at);
  const when = first === last ? `on ${last}` : `between ${first} and ${last}`;
  return `${count(times, 'time')} from ${address ?? 'an unknown address'}, ${when}`;
}

export function UnfinishedLogins(): ReactNode {
  const { data: logins = [] } = useItems('/v1/unfinished-logins');
  const [hiddenUpTo, setHiddenUpTo] = useState<string>();
  const latestAt = logins[0]?.last_at;
  if (latestAt === undefined || latestAt === hiddenUpTo) return null;
  const actions = (
    <span className="row">
      <Button small onClick={changeOwnPassword}>
        Change your password
      </Button>
      <Button small onClick={() => setHiddenUpTo(latestAt)}>
        Hide
      </Button>
    </span>
  );
  return (
    <Banner tone="bad" action={actions}>
      <b>Someone entered your correct password without a 2FA code.</b> If that was not you, change your password now.
      {logins.map((login) => (
        <div key={login.address}>{describe(login)}</div>
      ))}
    </Banner>
  );
}
