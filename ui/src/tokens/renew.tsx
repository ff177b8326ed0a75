/** Gives an API or popout token a new secret. */
import { api } from '../api/client';
import { openDialog } from '../components/Dialog';
import { Checkbox } from '../components/fields';
import { FormDialog } from '../components/Form';
import { NewTokenDialog } from './NewTokenDialog';

export function renewToken(id: string, name: string): void {
  openDialog(
    <FormDialog
      title={`Renew “${name}”?`}
      description="The token gets a new secret and keeps its scopes. The old secret stops working immediately."
      submitLabel="Renew"
      danger
      onSubmit={async (values) => {
        const query = { revoke_issued: values.checked('issued') };
        const renewed = await api.post('/v1/credentials/{id}/renew', { path: { id }, query });
        openDialog(<NewTokenDialog title={`New secret for “${name}”`} token={renewed.token} />);
      }}
    >
      <Checkbox
        label="Also revoke the tokens that it issued"
        name="issued"
        hint="Includes host tokens. Do this if it may have leaked."
      />
    </FormDialog>,
  );
}
