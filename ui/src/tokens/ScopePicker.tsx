/** Choosing a token's scopes. */
import { useState, type ReactElement } from 'react';
import type { Scope } from '../api/types';
import { Button } from '../components/Button';
import { Checkbox } from '../components/fields';
import { Banner } from '../components/states';
import { FULL_ACCESS, PRESETS, SCOPES } from '../session/scopes';
import { allows, useSession } from '../session/session';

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
          const { name, description, reports } = SCOPES[scope];
          const held = allows(session, reports ? 'owner' : scope);
          return (
            <Checkbox
              key={scope}
              label={name}
              hint={held ? description : 'You cannot grant a scope that you do not have'}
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
        <Banner tone="warn">This token has full access. Select scopes to limit it to those.</Banner>
      )}
      {chosen.length === 0 && onRevoke && (
        <Banner
          tone="warn"
          action={
            <Button small variant="danger" onClick={onRevoke}>
              Revoke token
            </Button>
          }
        >
          A token with no scopes can do nothing. Choose a scope, or revoke the token.
        </Banner>
      )}
    </fieldset>
  );
}
