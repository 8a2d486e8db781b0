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
