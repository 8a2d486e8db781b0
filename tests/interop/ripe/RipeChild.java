import static net.ripe.rpki.commons.validation.ValidationOptions.strictValidation;

import java.io.IOException;
import java.io.InputStream;
import java.math.BigInteger;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyStore;
import java.security.cert.CertificateFactory;
import java.time.Duration;
import java.util.Optional;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;
import javax.security.auth.x500.X500Principal;
import net.ripe.rpki.commons.crypto.ValidityPeriod;
import net.ripe.rpki.commons.crypto.crl.X509CrlBuilder;
import net.ripe.rpki.commons.crypto.util.KeyPairFactory;
import net.ripe.rpki.commons.provisioning.cms.ProvisioningCmsObject;
import net.ripe.rpki.commons.provisioning.cms.ProvisioningCmsObjectBuilder;
import net.ripe.rpki.commons.provisioning.cms.ProvisioningCmsObjectParser;
import net.ripe.rpki.commons.provisioning.cms.ProvisioningCmsObjectValidator;
import net.ripe.rpki.commons.provisioning.identity.ChildIdentity;
import net.ripe.rpki.commons.provisioning.identity.ChildIdentitySerializer;
import net.ripe.rpki.commons.provisioning.identity.ParentIdentity;
import net.ripe.rpki.commons.provisioning.identity.ParentIdentitySerializer;
import net.ripe.rpki.commons.provisioning.payload.AbstractProvisioningPayload;
import net.ripe.rpki.commons.provisioning.x509.ProvisioningCmsCertificateBuilder;
import net.ripe.rpki.commons.provisioning.x509.ProvisioningIdentityCertificate;
import net.ripe.rpki.commons.provisioning.x509.ProvisioningIdentityCertificateBuilder;
import net.ripe.rpki.commons.validation.ValidationResult;
import org.joda.time.DateTime;
import org.joda.time.DateTimeZone;

/** A child's identity and its signed exchanges with one parent, all made by rpki-commons. */
final class RipeChild {
    static final KeyPairFactory KEYS = new KeyPairFactory("SunRsaSign");
    private static final String CONTENT_TYPE = "application/rpki-updown";
    private static final X500Principal NAME = new X500Principal("CN=ripe-child");

    private final KeyPair identityKey = KEYS.generate();
    private final KeyPair messageKey = KEYS.generate();
    private final ProvisioningIdentityCertificate identity =
            new ProvisioningIdentityCertificateBuilder()
                    .withSelfSigningKeyPair(identityKey)
                    .withSelfSigningSubject(NAME)
                    .build();
    private final HttpClient http;
    private ParentIdentity parent;
    private Optional<DateTime> lastSigningTime = Optional.empty();
    private BigInteger serial = BigInteger.ONE;

    RipeChild(Path tlsCa) throws IOException, GeneralSecurityException {
        KeyStore anchors = KeyStore.getInstance(KeyStore.getDefaultType());
        anchors.load(null, null);
        try (InputStream pem = Files.newInputStream(tlsCa)) {
            anchors.setCertificateEntry(
                    "parent", CertificateFactory.getInstance("X.509").generateCertificate(pem));
        }
        TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
        trust.init(anchors);
        SSLContext tls = SSLContext.getInstance("TLS");
        tls.init(null, trust.getTrustManagers(), null);
        http = HttpClient.newBuilder().sslContext(tls).proxy(HttpClient.Builder.NO_PROXY).build();
    }

    String childRequest(String handle) {
        return new ChildIdentitySerializer().serialize(new ChildIdentity(handle, identity));
    }

    void acceptParentResponse(String xml) {
        parent = new ParentIdentitySerializer().deserialize(xml);
    }

    /** Sends a request and returns the response, whose faults are added to {@code result}. */
    AbstractProvisioningPayload exchange(
            AbstractProvisioningPayload request, ValidationResult result)
            throws IOException, InterruptedException {
        request.setSender(parent.getChildHandle());
        request.setRecipient(parent.getParentHandle());

        ProvisioningCmsObjectParser parser = new ProvisioningCmsObjectParser(result);
        parser.parseCms("response", post(sign(request)));
        ProvisioningCmsObject response = parser.getProvisioningCmsObject();
        new ProvisioningCmsObjectValidator(
                        strictValidation(),
                        lastSigningTime,
                        response,
                        parent.getParentIdCertificate())
                .validate(result);
        lastSigningTime = Optional.of(response.getSigningTime());

        AbstractProvisioningPayload payload = response.getPayload();
        result.rejectIfFalse(request.getRecipient().equals(payload.getSender()), "sender");
        result.rejectIfFalse(request.getSender().equals(payload.getRecipient()), "recipient");
        return payload;
    }

    private byte[] sign(AbstractProvisioningPayload request) {
        DateTime now = DateTime.now(DateTimeZone.UTC);
        ValidityPeriod validity = new ValidityPeriod(now.minusMinutes(5), now.plusHours(1));
        serial = serial.add(BigInteger.ONE);
        var certificate =
                new ProvisioningCmsCertificateBuilder()
                        .withIssuerDN(NAME)
                        .withSubjectDN(new X500Principal("CN=message-" + serial))
                        .withSerial(serial)
                        .withPublicKey(messageKey.getPublic())
                        .withSigningKeyPair(identityKey)
                        .withValidityPeriod(validity)
                        .build();
        var crl =
                new X509CrlBuilder()
                        .withIssuerDN(NAME)
                        .withAuthorityKeyIdentifier(identityKey.getPublic())
                        .withNumber(serial)
                        .withValidityPeriod(validity)
                        .build(identityKey.getPrivate());
        return new ProvisioningCmsObjectBuilder()
                .withCmsCertificate(certificate.getCertificate())
                .withCrl(crl.getCrl())
                .withPayloadContent(request)
                .build(messageKey.getPrivate())
                .getEncoded();
    }

    private byte[] post(byte[] message) throws IOException, InterruptedException {
        URI uri = parent.getUpDownUrl();
        HttpResponse<byte[]> response =
                http.send(
                        HttpRequest.newBuilder(uri)
                                .header("Content-Type", CONTENT_TYPE)
                                .timeout(Duration.ofMinutes(1))
                                .POST(HttpRequest.BodyPublishers.ofByteArray(message))
                                .build(),
                        HttpResponse.BodyHandlers.ofByteArray());
        String type = response.headers().firstValue("Content-Type").orElse("no content type");
        if (response.statusCode() != 200 || !type.equals(CONTENT_TYPE)) {
            throw new IOException(
                    "HTTP %d, %s: %s"
                            .formatted(response.statusCode(), type, new String(response.body())));
        }
        return response.body();
    }
}
