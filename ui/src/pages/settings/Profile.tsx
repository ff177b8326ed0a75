/** Settings: the signed-in user's own password and sessions. */
import { useState, type ReactElement } from 'react';
import { Card, Page } from '../../kit/Page';
import { OwnPasswordForm } from '../../session/OwnPassword';
import { useSession } from '../../session/session';
import { labelsToText } from '../../text/labels';
import { SecondFactor } from './SecondFactor';
import { Sessions } from './Sessions';

export function Profile(): ReactElement {
  const { user } = useSession();
  const [changes, setChanges] = useState(0);
  const limit = labelsToText(user.selector);
  return (
    <Page
      title="Password and sessions"
      description={`You are ${user.username}, with the ${user.role} role${limit && ` on hosts with ${limit}`}.`}
    >
      {user.hasPassword && (
        <Card title="Password" description="Changing it ends your other sessions.">
          <div className="card-body narrow">
            <OwnPasswordForm key={changes} onDone={() => setChanges(changes + 1)} />
          </div>
        </Card>
      )}
      <SecondFactor />
      <Sessions />
    </Page>
  );
}
