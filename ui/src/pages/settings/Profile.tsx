/** Settings: the signed-in user's own password, passkeys and sessions. */
import { useState, type ReactElement } from 'react';
import { Card, Page } from '../../components/Page';
import { OwnPasswordForm } from '../../session/OwnPassword';
import { useSession } from '../../session/session';
import { labelsToText } from '../../text/labels';
import { Passkeys } from './Passkeys';
import { Sessions } from './Sessions';
import { TwoFactor } from './TwoFactor';

export function Profile(): ReactElement {
  const { user } = useSession();
  const [changes, setChanges] = useState(0);
  const limit = labelsToText(user.selector);
  return (
    <Page
      title="Profile and 2FA"
      description={`You are ${user.username}, with the ${user.role} role${limit && ` on hosts with ${limit}`}.`}
    >
      {user.has_password && (
        <Card title="Password" description="Changing your password signs out your other sessions.">
          <div className="card-body narrow">
            <OwnPasswordForm key={changes} onDone={() => setChanges(changes + 1)} />
          </div>
        </Card>
      )}
      <Passkeys />
      <TwoFactor />
      <Sessions />
    </Page>
  );
}
