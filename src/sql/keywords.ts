function words(list: string): ReadonlySet<string> {
  return new Set(list.split(/\s+/));
}

/** The words that cannot be a bare name. Flink reserves hundreds more, which the grammar has no need to. */
export const RESERVED =
  words(`ALL AND AS BETWEEN BY CASE CREATE CROSS DISTINCT ELSE END EXCEPT EXISTS FALSE FETCH FOR FROM
  FULL GROUP HAVING IN INNER INSERT INTERSECT INTO IS JOIN LATERAL LEFT LIKE LIMIT MATCH_RECOGNIZE NATURAL NOT NULL ON OR
  ORDER OUTER OVER RIGHT SELECT TABLE THEN TRUE UNION USING VALUES WHEN WHERE WITH`);

/** These may be names, but without AS before them they start the next clause, or the next statement. */
export const NO_BARE_ALIAS =
  words(`OFFSET WINDOW QUALIFY MINUS PARTITION TABLESAMPLE PIVOT UNPIVOT ASC DESC SET DROP ALTER
  ILIKE RLIKE REGEXP`);

/** What a stray word in a query may be a misspelling of. */
export const CLAUSE_WORDS =
  words(`SELECT FROM WHERE GROUP HAVING ORDER LIMIT JOIN LEFT RIGHT INNER UNION DISTINCT VALUES
  BETWEEN AND WATERMARK PRIMARY`);

export const STATEMENT_WORDS = words(
  `SELECT INSERT CREATE DROP ALTER SET RESET USE SHOW DESCRIBE EXPLAIN EXECUTE BEGIN`,
);
