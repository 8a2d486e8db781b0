import static net.ripe.rpki.commons.validation.ValidationOptions.strictValidation;

import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import net.ripe.rpki.commons.crypto.CertificateRepositoryObject;
import net.ripe.rpki.commons.crypto.cms.manifest.ManifestCms;
import net.ripe.rpki.commons.crypto.crl.X509Crl;
import net.ripe.rpki.commons.crypto.util.CertificateRepositoryObjectFactory;
import net.ripe.rpki.commons.crypto.x509cert.X509CertificateUtil;
import net.ripe.rpki.commons.crypto.x509cert.X509ResourceCertificate;
import net.ripe.rpki.commons.validation.ValidationLocation;
import net.ripe.rpki.commons.validation.ValidationResult;
import net.ripe.rpki.commons.validation.objectvalidators.CertificateRepositoryObjectValidationContext;

/** Validates a repository on disk with rpki-commons, from a trust anchor locator down. */
final class RipeTree {
    private final Path tree;
    private final ValidationResult result;
    private URI module;

    RipeTree(Path tree, ValidationResult result) {
        this.tree = tree;
        this.result = result;
    }

    /** Returns every certificate that was reached. Faults are added to the result. */
    List<X509ResourceCertificate> validate(Path tal) throws IOException {
        String[] sections = Files.readString(tal).split("\\R\\R");
        URI uri =
                sections[0].lines().filter(line -> line.startsWith("rsync:"))
                        .map(URI::create).findFirst().orElseThrow();
        module = uri.resolve("/" + uri.getPath().split("/")[1] + "/");
        var anchor = (X509ResourceCertificate) read(uri);
        String key = X509CertificateUtil.getEncodedSubjectPublicKeyInfo(anchor.getCertificate());
        result.rejectIfFalse(key.equals(sections[1].replaceAll("\\s", "")), "trust.anchor.key");

        List<X509ResourceCertificate> reached = new ArrayList<>(List.of(anchor));
        descend(new CertificateRepositoryObjectValidationContext(uri, anchor), reached);
        return reached;
    }

    /** Validates one object under its issuer, with the CRL that the tree has now. */
    void validate(
            URI uri, CertificateRepositoryObject object,
            CertificateRepositoryObjectValidationContext issuer, URI crlUri) throws IOException {
        var crl = (X509Crl) read(crlUri);
        result.setLocation(new ValidationLocation(uri));
        object.validate(uri.toString(), issuer, crl, crlUri, strictValidation(), result);
    }

    private void descend(
            CertificateRepositoryObjectValidationContext ca, List<X509ResourceCertificate> reached)
            throws IOException {
        if (module.relativize(ca.getManifestURI()).isAbsolute()) {
            return; // This CA publishes somewhere else.
        }
        var manifest = (ManifestCms) read(ca.getManifestURI());
        validate(ca.getManifestURI(), manifest, ca, manifest.getCrlUri());
        for (String name : manifest.getFileNames()) {
            URI uri = ca.getRepositoryURI().resolve(name);
            CertificateRepositoryObject object = read(uri);
            result.rejectIfFalse(manifest.verifyFileContents(name, object.getEncoded()), "hash");
            validate(uri, object, ca, manifest.getCrlUri());
            if (object instanceof X509ResourceCertificate certificate) {
                reached.add(certificate);
                descend(ca.createChildContext(uri, certificate), reached);
            }
        }
    }

    private CertificateRepositoryObject read(URI uri) throws IOException {
        String path = uri.getPath().split("/", 3)[2];
        result.setLocation(new ValidationLocation(uri));
        var object =
                CertificateRepositoryObjectFactory.createCertificateRepositoryObject(
                        Files.readAllBytes(tree.resolve(path)), result);
        if (object == null) {
            throw new IOException(uri + ": " + result.getFailuresForCurrentLocation());
        }
        return object;
    }
}
