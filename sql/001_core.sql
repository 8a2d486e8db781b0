-- Key identifiers and serial numbers are 20 bytes. Every time comes from the programs' clock,
-- never from now(). A `resources` column is the canonical mixed text of resource/text.h.

CREATE TABLE ca (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    handle text COLLATE "C" NOT NULL UNIQUE,
    rollover_interval bigint NOT NULL DEFAULT 0, -- seconds; 0 is by command only
    created_at timestamptz NOT NULL
);

CREATE TABLE resource_class (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    ca_id bigint NOT NULL REFERENCES ca,
    name text COLLATE "C" NOT NULL,
    anchor_resources text,                            -- set if the class is self-signed
    parent_class_id bigint REFERENCES resource_class, -- set if its parent is local
    remote_parent_id bigint,                          -- set if its parent is remote,
    remote_name text,                                 -- with that parent's name for it
    offline boolean NOT NULL DEFAULT false,           -- its key is on another machine
    created_at timestamptz NOT NULL,
    UNIQUE (ca_id, name),
    UNIQUE (ca_id, parent_class_id)
);
CREATE INDEX resource_class_ca ON resource_class (ca_id, id);

-- Every long-lived key in the token.
CREATE TABLE ca_key (
    id bytea PRIMARY KEY,
    ca_id bigint NOT NULL REFERENCES ca,
    class_id bigint REFERENCES resource_class,
    purpose text NOT NULL CHECK (purpose IN ('resource', 'bpki-anchor', 'bpki-message', 'ocsp')),
    state text NOT NULL CHECK (state IN ('staged', 'active', 'retiring', 'retired')),
    state_since timestamptz NOT NULL,
    created_at timestamptz NOT NULL,
    public_key bytea NOT NULL,
    repository_uri text,
    notification_uri text,
    remote_repository_id bigint, -- set if it publishes at another server
    name bytea,        -- its certificate's subject; outlives the certificate
    certificate bytea, -- NULL while it has none
    certificate_uri text,
    resources text NOT NULL DEFAULT '',
    not_after timestamptz,
    wait bigint NOT NULL DEFAULT 0, -- seconds to spend staged, or retiring
    emergency boolean NOT NULL DEFAULT false,
    released_at timestamptz, -- since when its parent should revoke it
    destroyed_at timestamptz,
    CHECK ((purpose = 'resource') = (class_id IS NOT NULL))
) WITH (toast_tuple_target = 8160);
CREATE UNIQUE INDEX ca_key_in_use ON ca_key (class_id, state) WHERE state <> 'retired';
CREATE INDEX ca_key_ca ON ca_key (ca_id);

CREATE TABLE identity (
    ca_id bigint PRIMARY KEY REFERENCES ca,
    anchor_key bytea NOT NULL REFERENCES ca_key,
    message_key bytea NOT NULL REFERENCES ca_key,
    crl bytea NOT NULL,
    crl_number bigint NOT NULL,
    crl_next_update timestamptz NOT NULL
);

-- The other end of a signed protocol. Every request rewrites its row, so the row is small.
CREATE TABLE peer (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    last_received timestamptz,
    last_sent timestamptz,
    rate_minute bigint NOT NULL DEFAULT 0,
    rate_count bigint NOT NULL DEFAULT 0
) WITH (fillfactor = 70);

CREATE TABLE peer_anchor (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    peer_id bigint NOT NULL REFERENCES peer,
    certificate bytea NOT NULL,
    not_after timestamptz NOT NULL,
    accepted_until timestamptz -- set once it has been replaced
);
CREATE INDEX peer_anchor_peer ON peer_anchor (peer_id);

-- What the registry says a holder has, in RFC 6492 text. A holder with nothing has no row.
CREATE TABLE allocation (
    ca_id bigint NOT NULL REFERENCES ca,
    holder text COLLATE "C" NOT NULL,
    asn text NOT NULL,
    ipv4 text NOT NULL,
    ipv6 text NOT NULL,
    PRIMARY KEY (ca_id, holder)
);

-- Resources that a holder has lost on the record, and keeps in its certificates for a while.
CREATE TABLE grace (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    ca_id bigint NOT NULL REFERENCES ca,
    holder text COLLATE "C" NOT NULL,
    resources text NOT NULL,
    until timestamptz,         -- NULL until a transfer's receiver has been published
    period bigint NOT NULL,    -- seconds
    receiver text COLLATE "C", -- set for a transfer
    confirmed boolean NOT NULL -- an operator has released the brake for this loss
);
CREATE INDEX grace_holder ON grace (ca_id, holder);

-- A removed child keeps its row, for its evidence and its retired keys.
CREATE TABLE child (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    ca_id bigint NOT NULL REFERENCES ca,
    handle text COLLATE "C" NOT NULL, -- also the holder of its allocation
    peer_id bigint UNIQUE REFERENCES peer,
    local_ca_id bigint REFERENCES ca,
    tag text,
    allowance_at timestamptz, -- when its allowance of new certificates is whole again
    created_at timestamptz NOT NULL,
    suspended_at timestamptz,
    removed_at timestamptz,
    CHECK ((peer_id IS NULL) <> (local_ca_id IS NULL))
);
CREATE UNIQUE INDEX child_handle ON child (ca_id, handle) WHERE removed_at IS NULL;
CREATE INDEX child_removed ON child (ca_id, handle) WHERE removed_at IS NOT NULL;
CREATE UNIQUE INDEX child_local ON child (local_ca_id, ca_id)
    WHERE removed_at IS NULL AND local_ca_id IS NOT NULL;

-- The primary key is what makes a key usable by one child in one class, once.
CREATE TABLE child_key (
    id bytea PRIMARY KEY,
    child_id bigint NOT NULL REFERENCES child,
    class_id bigint NOT NULL REFERENCES resource_class,
    public_key bytea NOT NULL,
    sia bytea NOT NULL,
    requested_as text, -- as the child wrote it: NULL is everything, '' is nothing
    requested_ipv4 text,
    requested_ipv6 text,
    scheduled_terms bytea, -- of the certificate that an offline CA has promised with 1104
    created_at timestamptz NOT NULL,
    retired_at timestamptz
);
CREATE INDEX child_key_child ON child_key (child_id, created_at, id);

-- Everything ever issued.
CREATE TABLE certificate (
    serial bytea PRIMARY KEY,
    issuer_key bytea NOT NULL, -- no foreign key: every issue would lock the same ca_key row
    subject_key bytea NOT NULL,
    kind text NOT NULL,
    not_before timestamptz NOT NULL,
    not_after timestamptz NOT NULL,
    current boolean NOT NULL DEFAULT true, -- neither replaced nor revoked
    revoked_at timestamptz,
    revocation_reason integer, -- RFC 5280 5.3.1
    uri text COLLATE "C",      -- NULL if it is never published
    terms bytea,               -- a hash of all that would make a successor differ
    resources text,
    der bytea NOT NULL,
    signed_object bytea, -- published in its place, for an EE certificate
    CHECK (NOT (current AND revoked_at IS NOT NULL))
) WITH (toast_tuple_target = 8160);
CREATE UNIQUE INDEX certificate_uri ON certificate (uri) WHERE current;
CREATE INDEX certificate_subject ON certificate (subject_key) WHERE current;
CREATE INDEX certificate_issuer ON certificate (issuer_key, serial) WHERE current;
CREATE INDEX certificate_revoked ON certificate (issuer_key, not_after)
    WHERE revoked_at IS NOT NULL;

CREATE TABLE evidence (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    child_id bigint NOT NULL REFERENCES child,
    time timestamptz NOT NULL,
    type text NOT NULL,
    key_id bytea,
    request bytea NOT NULL,
    response bytea NOT NULL
) WITH (toast_tuple_target = 8160);
CREATE INDEX evidence_child ON evidence (child_id, id);

CREATE TABLE audit (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    time timestamptz NOT NULL,
    actor text NOT NULL,
    operation text NOT NULL,
    arguments jsonb NOT NULL
);

-- Work for upkeep. Adding a row never waits; the runner folds duplicates.
CREATE TABLE job (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    kind text NOT NULL,
    subject bigint NOT NULL,
    due_at timestamptz NOT NULL,
    attempts integer NOT NULL DEFAULT 0,
    error text
);
CREATE INDEX job_due ON job (due_at, id);
CREATE INDEX job_subject ON job (subject, kind);
CREATE INDEX job_failed ON job (id) WHERE attempts > 0;

-- A URI whose current certificate may differ from what is published, or, with no URI, a CA whose
-- own keys changed. Issuing only adds rows here, so concurrent requests share none.
CREATE TABLE change (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    ca_id bigint NOT NULL,
    uri text COLLATE "C",
    subject_ca_id bigint, -- set if the certificate is a local CA's
    loser_id bigint,      -- the child, if it loses resources and no operator has confirmed that
    created_at timestamptz NOT NULL
);
CREATE INDEX change_ca ON change (ca_id);
CREATE INDEX change_loser ON change (ca_id) WHERE loser_id IS NOT NULL;
CREATE INDEX change_subject ON change (subject_ca_id) WHERE subject_ca_id IS NOT NULL;

-- The last CRL and manifest of a resource key. Locking this table is the right to publish.
CREATE TABLE point (
    key_id bytea PRIMARY KEY REFERENCES ca_key,
    number bigint NOT NULL,
    first_update timestamptz NOT NULL,
    this_update timestamptz NOT NULL,
    next_update timestamptz NOT NULL,
    refresh_at timestamptz,  -- NULL while the point is withdrawn
    certificate_uri text,    -- what the manifest names as its issuer
    resources text NOT NULL, -- known to cover all that the manifest lists
    entries bigint NOT NULL,
    size bigint NOT NULL -- of the manifest or the CRL, whichever is larger
);
CREATE INDEX point_refresh ON point (refresh_at);

-- Why a CA's changes are not being published.
CREATE TABLE publication_delay (
    ca_id bigint PRIMARY KEY REFERENCES ca,
    reason text NOT NULL,
    attempts integer NOT NULL, -- 0 if it is only held back, and its manifests stay fresh
    retry_at timestamptz
);

-- The repository, with its recent past. Revision R holds the rows with added <= R < removed.
-- Writers leave both NULL; sealing a revision fills them in. An object that belongs at another
-- server is in no revision: sealing sets its `added` to 0, and deletes it once it is withdrawn.
CREATE TABLE object (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    uri text COLLATE "C" NOT NULL,
    key_id bytea, -- whose manifest covers it
    serial bytea,
    hash bytea NOT NULL,
    modified_at timestamptz NOT NULL,
    withdrawn boolean NOT NULL DEFAULT false,
    added bigint,
    removed bigint,
    content bytea NOT NULL
);
CREATE UNIQUE INDEX object_live ON object (uri) WHERE NOT withdrawn;
CREATE INDEX object_leaving ON object (uri) WHERE withdrawn AND removed IS NULL;
CREATE INDEX object_key ON object (key_id) WHERE NOT withdrawn;
CREATE INDEX object_serial ON object (serial) WHERE NOT withdrawn;
CREATE INDEX object_added ON object (added);
CREATE INDEX object_removed ON object (removed) WHERE removed IS NOT NULL;

CREATE TABLE revision (
    number bigint PRIMARY KEY,
    -- Tells this revision from one with the same number in a history that a restore cut off.
    id text NOT NULL DEFAULT left(gen_random_uuid()::text, 8),
    created_at timestamptz NOT NULL
);

-- One row. A repository directory records the id, so it cannot be paired with another database.
CREATE TABLE installation (
    id text NOT NULL DEFAULT gen_random_uuid()::text,
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row)
);
INSERT INTO installation DEFAULT VALUES;

-- What was sent to an offline CA, and what it signed.
CREATE TABLE offline_bundle (
    class_id bigint NOT NULL REFERENCES resource_class,
    sequence bigint NOT NULL, -- also the number of its manifest and CRL
    content bytea NOT NULL,
    response bytea, -- NULL until it is imported
    PRIMARY KEY (class_id, sequence)
);

-- Keys, hashes and signatures shrink too little to repay the time.
ALTER TABLE certificate ALTER der SET STORAGE EXTERNAL, ALTER signed_object SET STORAGE EXTERNAL;
ALTER TABLE evidence ALTER request SET STORAGE EXTERNAL, ALTER response SET STORAGE EXTERNAL;
ALTER TABLE object ALTER content SET STORAGE EXTERNAL, SET (toast_tuple_target = 8160);
