/** How a declared type stands to the type of the real column. */
import { isBinary, isFloating, isInteger, isNumeric, isText, isTimestamp, type SqlType } from '../../types/sql-type.ts';

function familyOf(type: SqlType): string {
  if (isNumeric(type) || type.kind === 'BOOLEAN') return 'number';
  if (isTimestamp(type) || type.kind === 'DATE') return 'date';
  if (isText(type)) return 'text';
  return isBinary(type) ? 'bytes' : type.kind;
}

/** Whether values of `from` are of the same nature as those of `to`. Text can stand for any value. */
export function convertsTo(from: SqlType, to: SqlType): boolean {
  if (from.kind === 'ARRAY' && to.kind === 'ARRAY') {
    return convertsTo(innermost(from), innermost(to));
  }
  return isText(from) || isText(to) || familyOf(from) === familyOf(to);
}

export function innermost(type: SqlType): SqlType {
  return type.kind === 'ARRAY' ? innermost(type.element) : type;
}

/** Digits after the point, of a number or of the seconds. */
function fractionDigits(type: SqlType): number | undefined {
  if (isInteger(type)) return 0;
  if (type.kind === 'DECIMAL') return type.scale;
  if (isFloating(type)) return type.kind === 'FLOAT' ? 98 : 99;
  if (type.kind === 'DATE') return -1;
  return 'precision' in type ? type.precision : undefined;
}

/** Whether a value of `from` may have digits that `to` rounds or cuts away. */
export function losesDigits(from: SqlType, to: SqlType): boolean {
  const [given, kept] = [fractionDigits(from), fractionDigits(to)];
  return familyOf(from) === familyOf(to) && given !== undefined && kept !== undefined && given > kept;
}

/** Whether values keep their identity and their order on the way from `from` to `to`. Of text, only the identity. */
export function carriesExactly(from: SqlType, to: SqlType): boolean {
  if (isFloating(from) || isFloating(to) || losesDigits(from, to)) return false;
  return from.kind === to.kind || (isNumeric(from) && isNumeric(to)) || (isText(from) && isText(to));
}
