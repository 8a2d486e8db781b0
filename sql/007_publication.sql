-- RFC 8181 as server. A publisher's objects are the rows of `object` below its base, with no key.
CREATE TABLE publisher (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    handle text COLLATE "C" NOT NULL UNIQUE,
    ca_id bigint NOT NULL REFERENCES ca, -- whose identity answers it
    peer_id bigint NOT NULL UNIQUE REFERENCES peer,
    tag text,
    base_uri text COLLATE "C" NOT NULL UNIQUE,
    max_objects bigint, -- NULL for the setting
    max_bytes bigint,
    created_at timestamptz NOT NULL,
    -- A query writes only the rest.
    objects bigint NOT NULL DEFAULT 0 CHECK (objects >= 0),
    bytes bigint NOT NULL DEFAULT 0 CHECK (bytes >= 0),
    changed_at timestamptz,
    -- The reply bad_cms_signature, signed ahead of time so that a stranger costs no signature.
    refusal_key bytea,
    refusal_time timestamptz,
    refusal_signature bytea
) WITH (fillfactor = 70);
CREATE UNIQUE INDEX publisher_folder ON publisher (lower(handle));

CREATE INDEX object_past ON object (uri, modified_at) WHERE withdrawn AND key_id IS NULL;

-- RFC 8181 as client. A row outlives the last key that published there.
CREATE TABLE remote_repository (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    ca_id bigint NOT NULL REFERENCES ca,
    peer_id bigint NOT NULL UNIQUE REFERENCES peer,
    handle text NOT NULL, -- ours, at that server
    service_uri text NOT NULL,
    base_uri text COLLATE "C" NOT NULL UNIQUE,
    notification_uri text,
    chosen boolean NOT NULL DEFAULT false, -- the CA's new keys go here
    created_at timestamptz NOT NULL,
    synchronised_at timestamptz,
    left_at timestamptz -- it is no longer contacted
);
CREATE INDEX remote_repository_ca ON remote_repository (ca_id);
CREATE UNIQUE INDEX remote_repository_chosen ON remote_repository (ca_id) WHERE chosen;
CREATE INDEX ca_key_remote ON ca_key (remote_repository_id) WHERE remote_repository_id IS NOT NULL;
CREATE INDEX object_remote ON object (key_id) WHERE added = 0;

-- The last manifest of a key that its server acknowledged, and with it all that the manifest lists.
CREATE TABLE delivery (
    key_id bytea PRIMARY KEY REFERENCES ca_key,
    manifest_hash bytea NOT NULL,
    first_at timestamptz NOT NULL,
    filled_at timestamptz -- when the server first had more of the key than a manifest and a CRL
);

-- Changes that wait so that validators see no gap between two repositories.
CREATE VIEW deferred_change AS
SELECT id FROM change WHERE
    -- A certificate waits for the first manifest that it points to. An offline CA's cannot: the
    -- manifest that lists it is already signed.
    EXISTS (SELECT FROM ca_key key
        WHERE key.ca_id = change.subject_ca_id AND key.certificate_uri = change.uri
        AND remote_repository_id IS NOT NULL AND certificate IS NOT NULL AND state <> 'retired'
        AND NOT EXISTS (SELECT FROM delivery WHERE key_id = key.id)
        AND NOT EXISTS (SELECT FROM resource_class WHERE ca_id = change.ca_id AND offline) OFFSET 0)
    -- The place that a class is leaving keeps all its objects until the old key is released.
    OR EXISTS (SELECT FROM ca_key former
        JOIN ca_key successor ON successor.class_id = former.class_id AND successor.state = 'active'
        WHERE former.ca_id = change.ca_id AND former.state = 'retiring'
        AND former.released_at IS NULL AND former.repository_uri <> successor.repository_uri
        AND starts_with(change.uri, former.repository_uri) OFFSET 0);

-- Where a class's certificates still are, until its new server has them. As a function, it costs
-- nothing in the requests that do not need it.
CREATE FUNCTION former_uri(new_key bytea, class bigint) RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (SELECT repository_uri FROM ca_key WHERE class_id = class AND state = 'retiring'
        AND NOT EXISTS (SELECT FROM delivery WHERE key_id = new_key AND filled_at IS NOT NULL));
END
$$;
