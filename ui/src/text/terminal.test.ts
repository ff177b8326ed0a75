import { expect, test } from 'vitest';
import { appendToLog, MAX_LOG_LINES, withoutTerminalCodes } from './terminal';

test('colours, titles, links and character sets are removed', () => {
  const printed = '\u001b[38:5:1ma\u001b(B\u001b[m\u001b]0;title\u0007b\u001b]8;;http://x\u001b\\c\u001b[2K';
  expect(withoutTerminalCodes(printed)).toBe('abc');
});

test('a log keeps only its end, however many or long its lines are', () => {
  const log = appendToLog('first\n', 'line\n'.repeat(MAX_LOG_LINES));
  expect(log).toBe('line\n'.repeat(MAX_LOG_LINES));
  expect(appendToLog(log, 'x'.repeat(1e6)).length).toBeLessThan(5e5);
});
