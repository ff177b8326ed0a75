/** For the dialog that disables a user: their tokens that still work, and a checkbox named `tokens` to revoke them. */
import type { ReactElement } from 'react';
import { useItems } from '../../api/queries';
import type { Credential } from '../../api/types';
import { Checkbox } from '../../components/fields';
import { Loaded } from '../../components/states';
import { credentialName, KIND_NAMES } from '../../credentials/names';
import { count } from '../../text/format';

const KINDS: Credential['kind'][] = ['api', 'popout', 'registration'];

function Offer({ tokens }: { tokens: Credential[] }): ReactElement {
  if (tokens.length === 0)
    return <p className="muted">This user has issued no API, popout or registration token that is still active.</p>;
  return (
    <>
      <Checkbox
        label={`Also revoke the ${count(tokens.length, 'token')} that this user issued`}
        name="tokens"
        hint="Otherwise, tokens that are not tied to this user keep working."
      />
      <ul className="points" aria-label="Tokens issued by this user">
        {tokens.map((token) => (
          <li key={token.id}>
            <b>{credentialName(token)}</b> <span className="muted">{KIND_NAMES[token.kind]}</span>
          </li>
        ))}
      </ul>
    </>
  );
}

export function IssuedTokens({ userId }: { userId: string }): ReactElement {
  const query = useItems('/v1/credentials', { query: { issued_by_user: userId, status: 'active' } });
  return <Loaded query={query}>{(all) => <Offer tokens={all.filter(({ kind }) => KINDS.includes(kind))} />}</Loaded>;
}
