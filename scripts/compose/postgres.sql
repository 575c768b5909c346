-- The source and the sink of jobs/postgres_sync.sql.
CREATE TABLE products (product_id INT PRIMARY KEY, product_name VARCHAR(200), price DECIMAL(10, 2), stock INT);
CREATE TABLE products_copy (LIKE products INCLUDING ALL);
INSERT INTO products VALUES (1, 'keyboard', 49.90, 12), (2, 'mouse', 19.99, 30), (3, '显示器', 1299.00, 4);
