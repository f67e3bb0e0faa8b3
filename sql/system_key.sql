-- name: SystemKeyTestList :many
SELECT * FROM system_key_tests WHERE fingerprint = ANY (@fingerprints::bytea[]);

-- name: SystemKeyTestRecord :exec
INSERT INTO system_key_tests (fingerprint, status, status_message)
VALUES (@fingerprint, @status, @status_message)
ON CONFLICT (fingerprint) DO UPDATE
SET status = excluded.status, status_message = excluded.status_message, tested_at = excluded.tested_at;

-- name: SystemKeyTestDelete :exec
DELETE FROM system_key_tests WHERE fingerprint = @fingerprint;
