/** What the token pages have in common. */
import { Plus } from 'lucide-react';
import { useState, type ReactElement } from 'react';
import type { Scope } from '../../api/types';
import { Button } from '../../kit/Button';
import { openDialog } from '../../kit/Dialog';
import { Checkbox } from '../../kit/fields';
import { Badge } from '../../kit/marks';
import { Notice } from '../../kit/states';
import { FULL_ACCESS, PRESETS, scopeName, SCOPES } from '../../session/scopes';
import { allows, useSession, type Need } from '../../session/session';

export function NewTokenButton({ needs, dialog }: { needs: Need; dialog: ReactElement }): ReactElement {
  return (
    <Button variant="primary" icon={Plus} needs={needs} onClick={() => openDialog(dialog)}>
      New token
    </Button>
  );
}

/** A token's name, over the part of it that the hub remembers. */
export function TokenName({ name, prefix, suffix }: { name: string; prefix: string; suffix?: string }): ReactElement {
  return (
    <>
      <b>{name}</b>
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

/** For a revoke dialog: a checkbox named `hosts`, if the token could have handed out host tokens. */
export function RevokeHostsOption({ scopes }: { scopes: string[] }): ReactElement | null {
  if (!scopes.includes('hosts:manage') && !scopes.includes(FULL_ACCESS)) return null;
  return <Checkbox label="Also revoke the host tokens that it made" name="hosts" hint="Do this if the token leaked." />;
}

/** The checked scopes, for a form that has a `ScopePicker`. */
export function chosenScopes(scopes: string[]): string[] {
  if (scopes.length === 0) throw new Error('Choose at least one scope.');
  return scopes;
}

interface PickerProps {
  initial: string[];
  kind: 'api' | 'popout';
  /** Offered when every scope of an existing token is cleared. */
  onRevoke?: () => void;
}

/** Checkboxes named `scopes`. Full access is never among them. */
export function ScopePicker({ initial, kind, onRevoke }: PickerProps): ReactElement {
  const session = useSession();
  const [chosen, setChosen] = useState(initial);
  const offered = (Object.keys(SCOPES) as Scope[]).filter((scope) => kind === 'api' || !SCOPES[scope].reports);
  const toggle = (scope: Scope): void =>
    setChosen(offered.filter((each) => (each === scope) !== chosen.includes(each)));
  return (
    <fieldset>
      <legend>{kind === 'api' ? 'Scopes' : 'Permissions'}</legend>
      {kind === 'api' && (
        <div className="row" role="group" aria-label="Presets">
          {PRESETS.map(({ name, scopes }) => (
            <Button
              key={name}
              small
              aria-pressed={scopes.length === chosen.length && scopes.every((scope) => chosen.includes(scope))}
              onClick={() => setChosen(scopes)}
            >
              {name}
            </Button>
          ))}
        </div>
      )}
      <div className="scopes">
        {offered.map((scope) => {
          const { name, opens, reports } = SCOPES[scope];
          const held = allows(session, reports ? 'owner' : scope);
          return (
            <Checkbox
              key={scope}
              label={name}
              hint={held ? opens : 'You do not hold this, so you cannot grant it'}
              title={scope}
              name="scopes"
              value={scope}
              disabled={!held && !chosen.includes(scope)}
              checked={chosen.includes(scope)}
              onChange={() => toggle(scope)}
            />
          );
        })}
      </div>
      {chosen.includes(FULL_ACCESS) && (
        <Notice tone="warn">This token has full access. Choose the scopes that it needs, and it loses the rest.</Notice>
      )}
      {chosen.length === 0 && onRevoke && (
        <Notice
          tone="warn"
          action={
            <Button small variant="danger" onClick={onRevoke}>
              Delete token
            </Button>
          }
        >
          A token with no scopes can do nothing. Choose a scope, or delete the token.
        </Notice>
      )}
    </fieldset>
  );
}
