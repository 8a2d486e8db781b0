-- What upkeep has itself read from a child's signed requests. The Internet-facing role can write
-- child_key, but not this.
CREATE TABLE backing (
    key_id bytea PRIMARY KEY REFERENCES child_key,
    evidence_id bigint NOT NULL,
    signing_time timestamptz,
    retired boolean NOT NULL,
    sia bytea,
    requested_as text,
    requested_ipv4 text,
    requested_ipv6 text
);

-- Evidence up to this id came before an operator reset the child's signing times.
ALTER TABLE peer ADD reset_evidence_id bigint NOT NULL DEFAULT 0;

CREATE FUNCTION note_reset() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    -- With the caller's rights, so the Internet-facing role cannot make a reset.
    UPDATE peer SET reset_evidence_id = (SELECT coalesce(max(id), 0) FROM evidence) WHERE id = NEW.id;
    RETURN NULL;
END
$$;
CREATE TRIGGER reset AFTER UPDATE OF last_received ON peer FOR EACH ROW
    WHEN (NEW.last_received IS NULL AND OLD.last_received IS NOT NULL) EXECUTE FUNCTION note_reset();

CREATE INDEX evidence_key ON evidence (key_id, id);
CREATE UNIQUE INDEX certificate_child ON certificate (subject_key) WHERE current AND kind = 'ca';

-- Set by `hawser database grant`, which every migration repeats.
ALTER TABLE installation ADD front_role text;

-- A certificate's file is named after its key. Nobody can write this column.
ALTER TABLE change ADD key_id bytea GENERATED ALWAYS AS (
    CASE WHEN right(uri, 45) ~ '^/[0-9A-F]{40}\.cer$' THEN decode(left(right(uri, 44), 40), 'hex') END
) STORED;
DROP INDEX change_ca;
CREATE INDEX change_ca ON change (ca_id, key_id);
