-- =====================================================
-- Flink SQL: 分布式 GaussDB -> GaussDB (via CN) 同步任务
-- =====================================================

-- 优化配置
SET 'table.exec.state.ttl' = '1 h';
SET 'table.exec.sink.upsert-materialize' = 'NONE';

-- =====================================================
-- DN1 数据源
-- =====================================================
CREATE TABLE products_source_dn1 (
    product_id INT NOT NULL,
    product_name STRING,
    category STRING,
    price DECIMAL(10, 2),
    stock INT,
    PRIMARY KEY (product_id) NOT ENFORCED
) WITH (
    'connector' = 'gaussdb-cdc',
    'hostname' = '<DN1_IP>',
    'port' = '<DN1_PORT>',
    'username' = '<USERNAME>',
    'password' = '<PASSWORD>',
    'database-name' = 'db1',
    'schema-name' = 'public',
    'table-name' = 'products',
    'slot.name' = 'flink_cdc_g2g_dn1',
    'decoding.plugin.name' = 'mppdb_decoding',
    'scan.incremental.snapshot.enabled' = 'true'
);

-- =====================================================
-- DN2 数据源
-- =====================================================
CREATE TABLE products_source_dn2 (
    product_id INT NOT NULL,
    product_name STRING,
    category STRING,
    price DECIMAL(10, 2),
    stock INT,
    PRIMARY KEY (product_id) NOT ENFORCED
) WITH (
    'connector' = 'gaussdb-cdc',
    'hostname' = '<DN2_IP>',
    'port' = '<DN2_PORT>',
    'username' = '<USERNAME>',
    'password' = '<PASSWORD>',
    'database-name' = 'db1',
    'schema-name' = 'public',
    'table-name' = 'products',
    'slot.name' = 'flink_cdc_g2g_dn2',
    'decoding.plugin.name' = 'mppdb_decoding',
    'scan.incremental.snapshot.enabled' = 'true'
);

-- =====================================================
-- DN3 数据源
-- =====================================================
CREATE TABLE products_source_dn3 (
    product_id INT NOT NULL,
    product_name STRING,
    category STRING,
    price DECIMAL(10, 2),
    stock INT,
    PRIMARY KEY (product_id) NOT ENFORCED
) WITH (
    'connector' = 'gaussdb-cdc',
    'hostname' = '<DN3_IP>',
    'port' = '<DN3_PORT>',
    'username' = '<USERNAME>',
    'password' = '<PASSWORD>',
    'database-name' = 'db1',
    'schema-name' = 'public',
    'table-name' = 'products',
    'slot.name' = 'flink_cdc_g2g_dn3',
    'decoding.plugin.name' = 'mppdb_decoding',
    'scan.incremental.snapshot.enabled' = 'true'
);

-- =====================================================
-- GaussDB Sink (通过 CN 写入)
-- 使用自定义 GaussDB JDBC Dialect (支持 MERGE INTO)
-- =====================================================
CREATE TABLE products_sink (
    product_id INT NOT NULL,
    product_name STRING,
    category STRING,
    price DECIMAL(10, 2),
    stock INT,
    PRIMARY KEY (product_id) NOT ENFORCED
) WITH (
    'connector' = 'jdbc',
    'url' = 'jdbc:gaussdb://<CN_IP>:8000/db1?currentSchema=public',
    'table-name' = 'products_sink',
    'username' = '<USERNAME>',
    'password' = '<PASSWORD>',
    'driver' = 'com.huawei.gaussdb.jdbc.Driver'
);

-- =====================================================
-- 启动同步作业（合并所有 DN 数据）
-- =====================================================
INSERT INTO products_sink
SELECT product_id, product_name, category, price, stock FROM products_source_dn1
UNION ALL
SELECT product_id, product_name, category, price, stock FROM products_source_dn2
UNION ALL
SELECT product_id, product_name, category, price, stock FROM products_source_dn3;
