-- All at once or not at all, since running nodes write these tables in several orders.
-- Their batches queue behind a wait for one, so each try is shorter than their patience.
DO $$
BEGIN
    SET LOCAL lock_timeout = '10ms';
    LOOP
        BEGIN
            LOCK users, api_keys, user_provider_configs, plans, key_defaults, user_quotas IN SHARE ROW EXCLUSIVE MODE;
            EXIT;
        EXCEPTION WHEN lock_not_available THEN
            PERFORM pg_sleep(0.1);
        END;
    END LOOP;
    SET LOCAL lock_timeout = DEFAULT;
END $$;

-- A node may decide a batch from rows that it remembers, if the batch's own transaction
-- then finds them unchanged. It compares amounts by value, and all else by this stamp.
-- A stamp is random, so none comes back after a failover has lost one.
CREATE TABLE account_stamps (
    account_id uuid PRIMARY KEY,
    stamp uuid NOT NULL
);

CREATE FUNCTION restamp_account() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    changed uuid;
BEGIN
    IF TG_TABLE_NAME = 'users' THEN
        changed := NEW.id;
    ELSE
        changed := coalesce(NEW.account_id, OLD.account_id);
    END IF;
    INSERT INTO account_stamps (account_id, stamp) VALUES (changed, gen_random_uuid())
    ON CONFLICT (account_id) DO UPDATE SET stamp = excluded.stamp;
    RETURN NULL;
END $$;

-- Triggers, so that an older node and an operator's own SQL change the stamp too. They are
-- deferred, so that it is the last row that a transaction locks, and closes no deadlock. A
-- migration that updates these tables must SET CONSTRAINTS ALL IMMEDIATE before it alters them.
CREATE CONSTRAINT TRIGGER restamp AFTER UPDATE ON users
INITIALLY DEFERRED FOR EACH ROW WHEN (OLD.* IS DISTINCT FROM NEW.*) EXECUTE FUNCTION restamp_account();

CREATE CONSTRAINT TRIGGER restamp AFTER UPDATE ON api_keys
INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION restamp_account();

CREATE CONSTRAINT TRIGGER restamp AFTER INSERT OR UPDATE OR DELETE ON user_provider_configs
INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION restamp_account();

CREATE CONSTRAINT TRIGGER restamp
AFTER UPDATE OF daily_text_limit, daily_image_limit, daily_embedding_limit, monthly_token_limit,
    monthly_spend_limit_nanos, anniversary, paid_until ON user_quotas
INITIALLY DEFERRED FOR EACH ROW WHEN (OLD.* IS DISTINCT FROM NEW.*) EXECUTE FUNCTION restamp_account();

-- What all accounts share goes by the catalog's revision.
CREATE FUNCTION raise_catalog_revision() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    UPDATE catalog_revision SET revision = revision + 1;
    RETURN NULL;
END $$;

CREATE TRIGGER revise BEFORE UPDATE ON plans FOR EACH STATEMENT EXECUTE FUNCTION raise_catalog_revision();
CREATE TRIGGER revise BEFORE UPDATE ON key_defaults FOR EACH STATEMENT EXECUTE FUNCTION raise_catalog_revision();

-- The time that a batch's rows get. A node that has not read the clock knows only its bounds,
-- and all of the transaction's statements must agree on it.
CREATE FUNCTION batch_time(earliest timestamptz, latest timestamptz) RETURNS timestamptz
    LANGUAGE sql STABLE AS 'SELECT greatest(earliest, least(transaction_timestamp(), latest))';

-- Only an error keeps the rest of a pipelined transaction from running.
CREATE FUNCTION fail_as_stale() RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    RAISE serialization_failure USING MESSAGE = 'an account has changed since this node read it',
        HINT = 'This is harmless. Tollgate reads it again.';
END $$;
