ALTER TABLE ca ADD ocsp_signer text NOT NULL DEFAULT 'trusted'
    CHECK (ocsp_signer IN ('trusted', 'delegated', 'ca'));

ALTER TABLE ca_key ADD compromised_at timestamptz, ADD invalid_since timestamptz;

-- A CertID names its issuer by a hash of the key's bits, which start at byte 25 for RSA-2048.
-- The SHA-1 of those bits is the id.
CREATE INDEX ca_key_sha224 ON ca_key (sha224(substr(public_key, 25)));
CREATE INDEX ca_key_sha256 ON ca_key (sha256(substr(public_key, 25)));
CREATE INDEX ca_key_sha384 ON ca_key (sha384(substr(public_key, 25)));
CREATE INDEX ca_key_sha512 ON ca_key (sha512(substr(public_key, 25)));

-- The certificate by which a resource key makes its CA's OCSP key a delegated responder.
CREATE TABLE delegation (
    issuer_key bytea PRIMARY KEY REFERENCES ca_key,
    serial bytea NOT NULL REFERENCES certificate
);

-- Who can sign for a key whose CA has chosen `wanted`: 2 is the key, 1 its delegate, and 0 the
-- trusted responder. A delegation must outlast the answers that it signs.
CREATE FUNCTION own_responder(issuer bytea, wanted text, at timestamptz) RETURNS integer
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (SELECT CASE
        WHEN compromised_at IS NOT NULL THEN 0
        WHEN wanted = 'ca' AND purpose = 'resource' AND state <> 'retired'
            AND key.certificate IS NOT NULL AND (at IS NULL OR key.not_after > at)
            AND NOT (SELECT offline FROM resource_class WHERE id = class_id) THEN 2
        WHEN wanted = 'delegated' AND EXISTS (
            SELECT FROM delegation JOIN certificate own USING (serial)
            WHERE delegation.issuer_key = issuer AND own.not_after > at + interval '1 day') THEN 1
        ELSE 0 END FROM ca_key key WHERE id = issuer);
END
$$;
