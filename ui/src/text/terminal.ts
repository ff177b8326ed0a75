/** Text that programs print for a terminal. */

const ESCAPE = '\u001b';
const BELL = '\u0007';
/** Colours and cursor moves, titles and links, then the short sequences. */
const CODES = new RegExp(`${ESCAPE}(?:\\[[0-?]*[ -/]*[@-~]|\\][^${BELL}${ESCAPE}\\n]*${BELL}?|[ -/]*[0-~])`, 'g');

export const MAX_LOG_LINES = 2_000;
const MAX_LOG_CHARACTERS = 400_000;

export function withoutTerminalCodes(text: string): string {
  return text.replace(CODES, '');
}

/** The end of a log, after more whole lines have arrived. */
export function appendToLog(log: string, lines: string): string {
  const text = (log + withoutTerminalCodes(lines)).slice(-MAX_LOG_CHARACTERS);
  // The last piece is what follows the final line break.
  return text
    .split('\n')
    .slice(-MAX_LOG_LINES - 1)
    .join('\n');
}
