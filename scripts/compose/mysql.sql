-- The sink of jobs/centralized_sync.sql and jobs/distributed_sync.sql.
CREATE TABLE products_sink (
    product_id INT PRIMARY KEY,
    product_name VARCHAR(255),
    category VARCHAR(255),
    price DECIMAL(10, 2),
    stock INT
);
