-- A parent at another installation. One that was removed keeps its row, for its classes.
CREATE TABLE remote_parent (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    ca_id bigint NOT NULL REFERENCES ca,
    name text COLLATE "C" NOT NULL,
    peer_id bigint NOT NULL UNIQUE REFERENCES peer,
    service_uri text NOT NULL,
    parent_handle text NOT NULL,
    child_handle text NOT NULL,
    tolerance bigint NOT NULL, -- a set of enum message_tolerance
    created_at timestamptz NOT NULL,
    leaving_since timestamptz, -- its keys are being revoked
    removed_at timestamptz,

    last_poll timestamptz,
    last_success timestamptz,
    error text,                          -- of the last poll
    waiting_for text,                    -- likewise
    waits bigint NOT NULL DEFAULT 0,     -- polls in a row that ended in waiting
    slow boolean NOT NULL DEFAULT false, -- the last poll ran out of time
    offers json                          -- the last list, for the operator
);
CREATE UNIQUE INDEX remote_parent_name ON remote_parent (ca_id, name) WHERE removed_at IS NULL;

ALTER TABLE resource_class ADD FOREIGN KEY (remote_parent_id) REFERENCES remote_parent;
CREATE UNIQUE INDEX resource_class_remote ON resource_class (remote_parent_id, remote_name)
    WHERE remote_parent_id IS NOT NULL;

-- A key's last certificate request, if the answer fell short of the offer. It keeps us from asking
-- again and again for what the parent does not give.
CREATE TABLE remote_request (
    key_id bytea PRIMARY KEY REFERENCES ca_key,
    answered_at timestamptz NOT NULL,
    offer bytea NOT NULL, -- a hash of the resources and the issuer that were on offer
    refusal text          -- why the answer was of no use
);
