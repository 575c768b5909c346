export function quoteName(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

const SPECIAL = /['\\]/;

/** What a backslash means depends on `sql_mode`, so text that has one goes in hexadecimal. */
export function quoteText(text: string): string {
  if (!SPECIAL.test(text)) return `'${text}'`;
  return text.includes('\\') ? `_utf8mb4 X'${Buffer.from(text).toString('hex')}'` : `'${text.replaceAll("'", "''")}'`;
}
