-- What operators want a CA to publish. Upkeep gives each row an object in every class that holds
-- its resources.
CREATE TABLE intent (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    ca_id bigint NOT NULL REFERENCES ca,
    kind text NOT NULL,             -- the extension of its file
    name text COLLATE "C" NOT NULL, -- the rest of its file name
    resources text,                 -- NULL if it inherits them
    content bytea NOT NULL,         -- the eContent, or a router's public key
    detail json NOT NULL,           -- the same, as it is listed
    wanted boolean NOT NULL DEFAULT true,  -- false from its removal until that is released
    active boolean NOT NULL DEFAULT false, -- it has an object
    staged boolean NOT NULL DEFAULT false, -- which is signed, and waits to be released
    basis bytea NOT NULL DEFAULT '',       -- a hash of the CA's keys when upkeep last saw this row
    renew_at timestamptz,
    UNIQUE (ca_id, kind, name)
);
CREATE INDEX intent_basis ON intent (ca_id, active, basis) WHERE wanted;
CREATE INDEX intent_renewal ON intent (ca_id, renew_at) WHERE wanted;
CREATE INDEX intent_waiting ON intent (ca_id) WHERE staged OR NOT wanted;

-- The certificates made for an intent, for as long as they are current or published.
CREATE TABLE intent_certificate (
    serial bytea PRIMARY KEY REFERENCES certificate,
    intent_id bigint NOT NULL REFERENCES intent ON DELETE CASCADE
);
CREATE INDEX intent_certificate_intent ON intent_certificate (intent_id);

CREATE TABLE checklist (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    ca_id bigint NOT NULL REFERENCES ca,
    serial bytea NOT NULL UNIQUE REFERENCES certificate,
    resources text NOT NULL,
    files json NOT NULL
);
CREATE INDEX checklist_ca ON checklist (ca_id, id);
