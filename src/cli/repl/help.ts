export const STATEMENT_HELP = `Statements end with a semicolon, and may span lines. Tab completes keywords, tables and columns.

  CREATE TABLE, CREATE VIEW     Declare a table over a connector, or a view
  SELECT ...                    Run a query and show its rows as they change; Ctrl-C cancels it
  INSERT INTO ...               Start a job; at the prompt it runs in the background
  EXECUTE STATEMENT SET ...     Start several INSERTs as one job
  SHOW JOBS, STOP JOB 'name'    List the jobs, or flush and stop one
  SHOW TABLES, DESCRIBE t       List the tables, or a table's columns
  EXPLAIN ...                   Show the plan of a query or an INSERT
  SET 'key' = 'value', RESET    Change a setting; SET alone lists them
  CLEAR                         Clear the screen
  HELP                          Show this text
  QUIT, EXIT                    Flush and stop this prompt's jobs, and leave; also Ctrl-D
`;
