DROP VIEW rated_keys;
DROP TABLE api_keys, key_defaults, sign_in_tokens, users, plans;
DROP TYPE spend_period, key_kind;
DROP FUNCTION tollgate_now;
