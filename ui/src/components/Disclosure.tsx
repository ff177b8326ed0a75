import { useState, type ReactElement, type ReactNode } from 'react';

interface Props {
  title: string;
  startsOpen?: boolean;
  children: ReactNode;
}

/** Folds away a form's rarely used fields. They are sent all the same. */
export function Disclosure({ title, startsOpen, children }: Props): ReactElement {
  const [open] = useState(startsOpen);
  return (
    // A browser cannot point at an invalid field that is hidden.
    <details className="disclosure" open={open} onInvalidCapture={(event) => (event.currentTarget.open = true)}>
      <summary>{title}</summary>
      <div className="stack">{children}</div>
    </details>
  );
}
