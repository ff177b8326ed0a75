import type { ReactElement, ReactNode } from 'react';
import { Copyable } from '../kit/Copyable';
import { Dialog, DoneBar } from '../kit/Dialog';
import { Notice } from '../kit/states';

interface Props {
  title: string;
  token: string;
  /** Stands beside Done, where it is seen last. */
  status?: ReactNode;
  children?: ReactNode;
}

/** Shows a new token. It lives in this dialog's props and nowhere else. */
export function NewTokenDialog({ title, token, status, children }: Props): ReactElement {
  return (
    <Dialog title={title} wide>
      <Notice tone="warn">This token is shown only once. Copy it now, and keep it as you would a password.</Notice>
      <Copyable label="Token" text={token} />
      {children}
      <DoneBar>{status}</DoneBar>
    </Dialog>
  );
}
