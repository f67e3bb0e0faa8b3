DROP VIEW usage_records;
DROP TABLE lease_watch, usage_corrections, ledger_entries, quota_usage_logs, holds,
    rate_windows, key_meters, wallets;
DROP TYPE entry_kind, request_outcome, key_source;
DROP FUNCTION account_lock_key;
