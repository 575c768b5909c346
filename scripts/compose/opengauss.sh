#!/bin/bash
# Run once by the openGauss image: change capture needs a logical WAL, and a rule of its own for replication.
echo 'wal_level = logical' >>"$PGDATA/postgresql.conf"
echo 'host replication all 0.0.0.0/0 sha256' >>"$PGDATA/pg_hba.conf"
