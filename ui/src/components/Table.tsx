/** A table for up to some hundreds of rows, of any height. For more, see `LongTable`. */
import { Fragment, type ReactElement, type ReactNode } from 'react';
import { columnClass, type Column } from './columns';

export function Cells<Row>({ row, columns }: { row: Row; columns: Column<Row>[] }): ReactNode {
  return columns.map((column) => (
    <td key={column.title} className={columnClass(column)}>
      {column.cell(row)}
    </td>
  ));
}

export function ColumnTitle<Row>({ column }: { column: Column<Row> }): ReactElement {
  return <span className={column.kind === 'actions' ? 'visually-hidden' : undefined}>{column.title}</span>;
}

interface Props<Row> {
  label: string;
  rows: Row[];
  columns: Column<Row>[];
  /** Needed when rows have controls. */
  rowKey?: (row: Row) => string | number;
  empty?: ReactNode;
  /** Content to show beneath a row, such as its editor. */
  below?: (row: Row) => ReactNode;
  /** Puts a heading above each run of rows for which it is the same. */
  headingOf?: (row: Row) => string;
}

export function Table<Row>({ label, rows, columns, rowKey, empty, below, headingOf }: Props<Row>): ReactNode {
  if (rows.length === 0) return empty;
  return (
    <div className="table-scroll" tabIndex={0} role="group" aria-label={label}>
      <table className="table" aria-label={label}>
        <thead>
          <tr>
            {columns.map((column) => (
              <th key={column.title} scope="col" className={columnClass(column)} style={{ width: column.width }}>
                <ColumnTitle column={column} />
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => {
            const extra = below?.(row);
            const heading = headingOf?.(row);
            const startsGroup = index === 0 || heading !== headingOf?.(rows[index - 1] as Row);
            return (
              <Fragment key={rowKey?.(row) ?? index}>
                {heading && startsGroup && (
                  <tr className="group">
                    <td colSpan={columns.length}>
                      <h2>{heading}</h2>
                    </td>
                  </tr>
                )}
                <tr>
                  <Cells row={row} columns={columns} />
                </tr>
                {extra && (
                  <tr className="below">
                    <td colSpan={columns.length}>{extra}</td>
                  </tr>
                )}
              </Fragment>
            );
          })}
        </tbody>
      </table>
    </div>
  );
}
