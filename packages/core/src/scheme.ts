/** The scheme of a location that is a URL, in lower case. One letter is a drive, not a scheme. */
export function schemeOf(location: string): string | undefined {
  return /^([a-z][a-z0-9+.-]+):\/\//i.exec(location)?.[1]?.toLowerCase();
}
