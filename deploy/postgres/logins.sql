-- psql runs this once, as the superuser, when the database's volume is new.
\set daemon_password `head -n 1 /run/secrets/history-binmate`
\set reader_password `head -n 1 /run/secrets/history-reader`

CREATE ROLE binmate LOGIN PASSWORD :'daemon_password';
CREATE DATABASE history OWNER binmate;

-- Grafana and spreadsheets may read each table that the daemon makes, and change none.
CREATE ROLE reader LOGIN PASSWORD :'reader_password';
ALTER ROLE reader SET statement_timeout = '60s';
\connect history
ALTER DEFAULT PRIVILEGES FOR ROLE binmate GRANT SELECT ON TABLES TO reader;
