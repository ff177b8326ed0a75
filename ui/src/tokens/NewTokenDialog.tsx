import type { ReactElement, ReactNode } from 'react';
import { Copyable } from '../components/Copyable';
import { Dialog, DoneBar } from '../components/Dialog';
import { Banner } from '../components/states';

interface Props {
  title: string;
  token: string;
  /** For a URL that holds the token. */
  label?: string;
  /** Shown next to the Done button. */
  status?: ReactNode;
  children?: ReactNode;
}

/** Shows a new token. It lives in this dialog's props and nowhere else. */
export function NewTokenDialog({ title, token, label, status, children }: Props): ReactElement {
  return (
    <Dialog title={title} wide>
      <Banner tone="warn">
        This {label ? 'URL' : 'token'} is shown only once. Copy it now and store it like a password.
      </Banner>
      <Copyable label={label ?? 'Token'} text={token} />
      {children}
      <DoneBar>{status}</DoneBar>
    </Dialog>
  );
}
