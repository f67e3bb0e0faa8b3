DROP VIEW rated_keys;
DROP TABLE api_keys, key_defaults, attempts, sign_in_tokens, users, plans;
DROP TYPE spend_period, subscription_status, key_kind;
DROP FUNCTION tollgate_now;
