-- name: UsageListPage :many
SELECT * FROM usage_records
WHERE account_id = @account_id
    AND (created_at, request_id) < (@before_created_at::timestamptz, @before_request_id::uuid)
ORDER BY created_at DESC, request_id DESC
LIMIT @max_rows;

-- name: UsageGetUncorrectedMany :many
-- Of these requests, the ones that were closed at a checkpoint and still stand so.
SELECT u.request_id, u.charged_nanos
FROM (
    SELECT unnest(@account_ids::uuid[]) AS account_id,
        unnest(@created_at::timestamptz[]) AS created_at,
        unnest(@request_ids::uuid[]) AS request_id
) wanted
JOIN usage_records u
    ON u.account_id = wanted.account_id AND u.created_at = wanted.created_at AND u.request_id = wanted.request_id
WHERE u.outcome = 'LAPSED';

-- name: UsageCorrectionCreate :exec
INSERT INTO usage_corrections (
    account_id, request_id, entry_id, input_tokens, cache_read_tokens, cache_write_tokens,
    cache_write_long_tokens, output_tokens, searches, cost_nanos, charged_nanos, shortfall_nanos,
    provider_cost_nanos, outcome, estimated
) VALUES (
    @account_id, @request_id, @entry_id, @input_tokens, @cache_read_tokens, @cache_write_tokens,
    @cache_write_long_tokens, @output_tokens, @searches, @cost_nanos, @charged_nanos, @shortfall_nanos,
    @provider_cost_nanos, @outcome, @estimated
);
