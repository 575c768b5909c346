export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Means the same whatever `standard_conforming_strings` says. A NUL would end the statement, so it is left to the server to refuse. */
export function quoteText(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  if (!text.includes('\\') && !text.includes('\0')) return quoted;
  return `E${quoted.replaceAll('\\', '\\\\').replaceAll('\0', '\\000')}`;
}
