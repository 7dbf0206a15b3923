/** A Buffer over the same memory. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** A DataView over the same memory. */
export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Bytes as text: `\x` and hex digits. Unlike base64, it cannot be taken for an ordinary word. */
export function formatBytes(bytes: Uint8Array): string {
  return `\\x${asBuffer(bytes).toString('hex')}`;
}

export function parseBytes(text: string): Uint8Array | undefined {
  if (text.length % 2 !== 0 || !/^\\x[0-9a-f]*$/i.test(text)) return undefined;
  return new Uint8Array(Buffer.from(text.slice(2), 'hex'));
}
