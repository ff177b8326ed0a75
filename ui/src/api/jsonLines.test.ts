import { expect, test } from 'vitest';
import { jsonLines } from './jsonLines';

test('lines and characters may be split between chunks', async () => {
  const stream = new ReadableStream<Uint8Array>({
    start(controller) {
      for (const byte of new TextEncoder().encode('"é→"\n\n2\n')) controller.enqueue(Uint8Array.of(byte));
      controller.close();
    },
  });
  const values: unknown[] = [];
  for await (const value of jsonLines(stream)) values.push(value);
  expect(values).toEqual(['é→', 2]);
});
