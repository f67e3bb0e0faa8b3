DROP VIEW allowance_draws, usage_records, standings;
DROP TABLE lease_watch, usage_corrections, ledger_entries, quota_usage_logs, holds,
    rate_windows, key_meters, user_quotas, wallets;
DROP TYPE entry_kind, request_outcome, key_source;
DROP FUNCTION account_lock_key;
