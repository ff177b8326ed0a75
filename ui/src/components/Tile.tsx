import type { ReactElement, ReactNode } from 'react';

/** One large figure, inside a `<dl className="tiles">`. */
export function Tile({
  name,
  value,
  detail,
  children,
}: {
  name: string;
  value: string;
  detail?: ReactNode;
  children?: ReactNode;
}): ReactElement {
  return (
    <div className="card tile">
      <dt>{name}</dt>
      <dd>
        <strong>{value}</strong>
        <small>{detail}</small>
        {children}
      </dd>
    </div>
  );
}
