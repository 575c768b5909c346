-- =====================================================
-- Flink SQL: 集中式 GaussDB -> MySQL 同步任务
-- =====================================================

-- 优化配置
SET 'table.exec.state.ttl' = '1 h';
SET 'table.exec.sink.upsert-materialize' = 'NONE';

-- 1. 定义 GaussDB 数据源
CREATE TABLE products_source (
    product_id INT NOT NULL,
    product_name STRING,
    category STRING,
    price DECIMAL(10, 2),
    stock INT,
    PRIMARY KEY (product_id) NOT ENFORCED
) WITH (
    'connector' = 'gaussdb-cdc',
    'hostname' = '<GAUSSDB_IP>',
    'port' = '<GAUSSDB_PORT>',
    'username' = '<USERNAME>',
    'password' = '<PASSWORD>',
    'database-name' = 'db1',
    'schema-name' = 'public',
    'table-name' = 'products',
    'slot.name' = 'flink_cdc_slot_centralized',
    'decoding.plugin.name' = 'mppdb_decoding',
    'scan.incremental.snapshot.enabled' = 'true'
);

-- 2. 定义 MySQL Sink
CREATE TABLE products_sink (
    product_id INT NOT NULL,
    product_name STRING,
    category STRING,
    price DECIMAL(10, 2),
    stock INT,
    PRIMARY KEY (product_id) NOT ENFORCED
) WITH (
    'connector' = 'jdbc',
    'url' = 'jdbc:mysql://mysql-sink:3306/inventory?characterEncoding=UTF-8&useUnicode=true',
    'table-name' = 'products_sink',
    'username' = 'flinkuser',
    'password' = 'flinkpw',
    'driver' = 'com.mysql.cj.jdbc.Driver'
);

-- 3. 启动同步作业
INSERT INTO products_sink
SELECT product_id, product_name, category, price, stock
FROM products_source;
