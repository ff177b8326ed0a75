ALTER TABLE hosts ADD COLUMN shared_until BIGINT;
