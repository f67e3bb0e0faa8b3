DROP FUNCTION restamp_account, raise_catalog_revision, batch_time, fail_as_stale CASCADE;
DROP TABLE account_stamps;
