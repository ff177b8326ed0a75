import { expect, test } from 'vitest';
import { csvRows, toCsv } from './csv';

test('text that a spreadsheet would run stays text, and numbers stay numbers', () => {
  expect(toCsv([['=1+1', '+1', '-1', '@A1', -1, 1e-7, 0]])).toBe("'=1+1,'+1,'-1,'@A1,-1,1e-7,0\r\n");
  expect(toCsv([['\t=1', '\r=1']])).toBe('"\'\t=1","\'\r=1"\r\n');
});

test('separators and quotes stay inside their cell, and a missing value is empty', () => {
  expect(toCsv([['a,b', 'a;=b', 'say "hi"', 'a\nb', null, undefined, false]])).toBe(
    '"a,b","a;=b","say ""hi""","a\nb",,,false\r\n',
  );
});

test('a table starts with its headings', () => {
  expect(csvRows(['ab'], { name: (row) => row, size: (row) => row.length })).toEqual([
    ['name', 'size'],
    ['ab', 2],
  ]);
});
