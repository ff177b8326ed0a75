import type { ReactElement } from 'react';
import { TextField } from '../components/fields';

export function CodeField({
  hint = 'From your authenticator app, or a recovery code.',
}: {
  hint?: string;
}): ReactElement {
  return <TextField label="One-time code" name="code" autoComplete="one-time-code" hint={hint} required autoFocus />;
}
