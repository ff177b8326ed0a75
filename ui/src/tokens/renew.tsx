/** Gives an API or popout token a new secret. */
import { api, withParams } from '../api/client';
import type { Schemas } from '../api/types';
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
        const path = withParams(`/api/security/credentials/${id}/renew`, { revoke_issued: values.checked('issued') });
        const renewed = await api.post<Schemas['RenewedToken']>(path);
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
