ALTER TABLE model_versions DROP COLUMN is_imported;
DROP TABLE imported_keys;
