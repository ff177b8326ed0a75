/** What the token pages have in common. */
import { Plus } from 'lucide-react';
import type { ReactElement } from 'react';
import { Button } from '../components/Button';
import { openDialog } from '../components/Dialog';
import { Checkbox } from '../components/fields';
import { Badge } from '../components/indicators';
import { CredentialLink } from '../credentials/CredentialLink';
import { FULL_ACCESS, scopeName } from '../session/scopes';
import type { Need } from '../session/session';

export function NewTokenButton({ needs, dialog }: { needs: Need; dialog: ReactElement }): ReactElement {
  return (
    <Button variant="primary" icon={Plus} needs={needs} onClick={() => openDialog(dialog)}>
      New token
    </Button>
  );
}

interface TokenNameProps {
  id: string;
  name: string;
  prefix: string;
  suffix?: string;
}

/** A token's name, with the prefix that the hub stores. */
export function TokenName({ id, name, prefix, suffix }: TokenNameProps): ReactElement {
  return (
    <>
      <b>
        <CredentialLink id={id}>{name}</CredentialLink>
      </b>
      <small>
        <code>
          {prefix}…{suffix}
        </code>
      </small>
    </>
  );
}

export function ScopeBadges({ scopes }: { scopes: string[] }): ReactElement {
  return (
    <span className="badges">
      {scopes.map((scope) => (
        <Badge key={scope} tone={scope === FULL_ACCESS ? 'warn' : 'neutral'} title={scope}>
          {scopeName(scope)}
        </Badge>
      ))}
    </span>
  );
}

/** For a revoke dialog: a checkbox named `hosts`, if the token could have issued host tokens. */
export function RevokeHostsOption({ scopes }: { scopes: string[] }): ReactElement | null {
  if (!scopes.includes('hosts:manage') && !scopes.includes(FULL_ACCESS)) return null;
  return (
    <Checkbox label="Also revoke the host tokens that it issued" name="hosts" hint="Do this if the token leaked." />
  );
}
