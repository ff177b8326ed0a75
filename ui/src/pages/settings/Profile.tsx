/** Settings: the signed-in user's own password and sessions. */
import { useState, type ReactElement } from 'react';
import { api } from '../../api/client';
import { NewPasswordField, TextField } from '../../kit/fields';
import { Form } from '../../kit/Form';
import { Card, Page } from '../../kit/Page';
import { toast } from '../../kit/toast';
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
            <Form
              key={changes}
              submitLabel="Change password"
              onSubmit={async (values) => {
                await api.post('/api/account/password', {
                  current: values.raw('current'),
                  new: values.raw('password'),
                });
                setChanges(changes + 1);
                toast('Changed your password, and ended your other sessions.');
              }}
            >
              <TextField
                label="Current password"
                name="current"
                type="password"
                autoComplete="current-password"
                required
              />
              <NewPasswordField label="New password" />
            </Form>
          </div>
        </Card>
      )}
      <SecondFactor />
      <Sessions />
    </Page>
  );
}
