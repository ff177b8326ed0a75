/** Getting text out of the page: to the clipboard, or to a file. */

/** Browsers offer `navigator.clipboard` only over HTTPS and on localhost, and many hubs are on neither. */
function copyBySelection(text: string, near: HTMLElement): boolean {
  const field = document.createElement('textarea');
  field.value = text;
  field.readOnly = true;
  field.className = 'visually-hidden';
  // Beside the button, because a dialog keeps the focus inside itself.
  near.after(field);
  field.focus({ preventScroll: true });
  field.select();
  try {
    return document.execCommand('copy');
  } catch {
    return false;
  } finally {
    near.focus();
    field.remove();
  }
}

/** Resolves to whether the copy succeeded. */
export async function copyText(text: string, button: HTMLElement): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    return copyBySelection(text, button);
  }
}

export function download(fileName: string, content: string): void {
  const link = document.createElement('a');
  // As text/plain, browsers would add `.txt` to the name.
  link.href = URL.createObjectURL(new Blob([content], { type: 'application/octet-stream' }));
  link.download = fileName;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10_000);
}
