/** Text with its control characters spelled out, so that they are shown and not obeyed. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (control) =>
    control < ' '
      ? JSON.stringify(control).slice(1, -1)
      : `\\u00${control.charCodeAt(0).toString(16)}`,
  );
}

/** Cuts the middle out, since both ends of a location tell something. */
export function shortened(text: string, width: number): string {
  if (text.length <= width) return text;
  if (width < 3) return '';
  const head = Math.floor((width - 1) / 2);
  return `${text.slice(0, head)}…${text.slice(head + 1 - width)}`;
}
