-- flinkts sql --plugin ./examples/counter-plugin.js -f examples/counter.sql
CREATE TABLE numbers (n INT) WITH ('connector' = 'counter', 'to' = '4');
CREATE TABLE words (n INT, word STRING) WITH ('connector' = 'print');

INSERT INTO words SELECT n, FIZZ(n) FROM numbers;
