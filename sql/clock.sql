-- name: ClockNow :one
SELECT tollgate_now()::timestamptz;
