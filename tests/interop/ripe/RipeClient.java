import static java.util.stream.Collectors.joining;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyPair;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import javax.security.auth.x500.X500Principal;
import net.ripe.ipresource.IpResourceSet;
import net.ripe.rpki.commons.crypto.util.KeyPairUtil;
import net.ripe.rpki.commons.crypto.x509cert.X509ResourceCertificate;
import net.ripe.rpki.commons.crypto.x509cert.X509ResourceCertificateParser;
import net.ripe.rpki.commons.provisioning.payload.AbstractProvisioningPayload;
import net.ripe.rpki.commons.provisioning.payload.common.CertificateElement;
import net.ripe.rpki.commons.provisioning.payload.common.GenericClassElement;
import net.ripe.rpki.commons.provisioning.payload.error.RequestNotPerformedResponsePayload;
import net.ripe.rpki.commons.provisioning.payload.issue.request.CertificateIssuanceRequestPayloadBuilder;
import net.ripe.rpki.commons.provisioning.payload.issue.response.CertificateIssuanceResponsePayload;
import net.ripe.rpki.commons.provisioning.payload.list.request.ResourceClassListQueryPayloadBuilder;
import net.ripe.rpki.commons.provisioning.payload.list.response.ResourceClassListResponsePayload;
import net.ripe.rpki.commons.provisioning.payload.revocation.request.CertificateRevocationRequestPayloadBuilder;
import net.ripe.rpki.commons.provisioning.payload.revocation.response.CertificateRevocationResponsePayload;
import net.ripe.rpki.commons.provisioning.x509.pkcs10.RpkiCaCertificateRequestBuilder;
import net.ripe.rpki.commons.validation.ValidationCheck;
import net.ripe.rpki.commons.validation.ValidationResult;
import net.ripe.rpki.commons.validation.objectvalidators.CertificateRepositoryObjectValidationContext;

/**
 * An RFC 6492 child on RIPE NCC's rpki-commons. Its arguments are the parent's TLS anchor and the
 * directory of the parent's rsync module.
 *
 * <p>Each line of input is a command with tab-separated arguments. Each is answered by a line of
 * JSON, in which "findings" has every failure and warning of the library's parsers and validators.
 */
public final class RipeClient {
    private record Certified(GenericClassElement offer, CertificateElement element) {}

    private final RipeChild child;
    private final Path tree;
    private final Map<String, KeyPair> keys = new HashMap<>();
    private final Map<String, Certified> certified = new HashMap<>();
    private ValidationResult result;

    private RipeClient(RipeChild child, Path tree) {
        this.child = child;
        this.tree = tree;
    }

    public static void main(String[] arguments) throws Exception {
        var client = new RipeClient(new RipeChild(Path.of(arguments[0])), Path.of(arguments[1]));
        var input = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = input.readLine()) != null; ) {
            System.out.println(json(client.answer(line.split("\t"))));
        }
    }

    private Map<String, Object> answer(String[] words) throws Exception {
        result = ValidationResult.withLocation(words[0]);
        Map<String, Object> answer = new HashMap<>(perform(words));
        var findings =
                Stream.concat(
                        result.getFailuresForAllLocations().stream(),
                        result.getWarnings().stream());
        answer.put("findings", findings.map(RipeClient::describe).toList());
        return answer;
    }

    private Map<String, ?> perform(String[] words) throws Exception {
        return switch (words[0]) {
            case "child-request" -> Map.of("xml", child.childRequest(words[1]));
            case "parent-response" -> {
                child.acceptParentResponse(Files.readString(Path.of(words[1])));
                yield Map.of();
            }
            case "list" -> exchange(new ResourceClassListQueryPayloadBuilder().build());
            case "issue" -> issue(words[1], words[2], words.length > 3 ? words[3] : null);
            case "revoke" -> revoke(words[1], words[2]);
            case "validate-certificate" -> validateCertificate(certified.get(words[1]));
            case "validate-tree" -> {
                var reached = new RipeTree(tree, result).validate(Path.of(words[1]));
                yield Map.of("reached", reached.stream().map(RipeClient::describe).toList());
            }
            default -> throw new IllegalArgumentException(words[0]);
        };
    }

    private KeyPair key(String name) {
        return keys.computeIfAbsent(name, unused -> RipeChild.KEYS.generate());
    }

    private Map<String, ?> issue(String className, String keyName, String ipv4) throws Exception {
        URI point = URI.create("rsync://localhost/ripe-child/" + keyName + "/");
        var request =
                new CertificateIssuanceRequestPayloadBuilder()
                        .withClassName(className)
                        .withCertificateRequest(
                                new RpkiCaCertificateRequestBuilder()
                                        .withSubject(new X500Principal("CN=" + keyName))
                                        .withCaRepositoryUri(point)
                                        .withManifestUri(point.resolve(keyName + ".mft"))
                                        .build(key(keyName)));
        if (ipv4 != null) {
            request.withIpv4ResourceSet(IpResourceSet.parse(ipv4));
        }
        AbstractProvisioningPayload response = child.exchange(request.build(), result);
        if (response instanceof CertificateIssuanceResponsePayload issued) {
            var offer = issued.getClassElement();
            var element = offer.getCertificateElement();
            result.rejectIfFalse(
                    element.getCertificate().getPublicKey().equals(key(keyName).getPublic()),
                    "certified.key");
            certified.put(keyName, new Certified(offer, element));
        }
        return describe(response);
    }

    private Map<String, ?> revoke(String className, String keyName) throws Exception {
        var request = new CertificateRevocationRequestPayloadBuilder();
        request.withClassName(className);
        request.withPublicKey(key(keyName).getPublic());
        return exchange(request.build());
    }

    private Map<String, ?> exchange(AbstractProvisioningPayload request) throws Exception {
        return describe(child.exchange(request, result));
    }

    /** Judges a certificate as it came in a response, under the issuer that came with it. */
    private Map<String, ?> validateCertificate(Certified issued) throws IOException {
        URI uri = issued.element().getRsyncAIAPointer();
        var parser = new X509ResourceCertificateParser();
        parser.parse(result, issued.element().getCertificate().getEncoded());
        X509ResourceCertificate certificate = parser.getCertificate();
        var issuer =
                new CertificateRepositoryObjectValidationContext(
                        issued.offer().getCertificateAuthorityUri().get(0),
                        issued.offer().getIssuer());
        new RipeTree(tree, result).validate(uri, certificate, issuer, certificate.getCrlUri());
        return Map.of();
    }

    private static Map<String, ?> describe(AbstractProvisioningPayload payload) {
        Map<String, Object> fields = new HashMap<>(Map.of("type", payload.getType()));
        if (payload instanceof ResourceClassListResponsePayload list) {
            fields.put(
                    "classes", list.getClassElements().stream().map(RipeClient::describe).toList());
        } else if (payload instanceof CertificateIssuanceResponsePayload issue) {
            fields.put("class", describe(issue.getClassElement()));
        } else if (payload instanceof CertificateRevocationResponsePayload revoke) {
            fields.put("class_name", revoke.getKeyElement().getClassName());
            fields.put("ski", revoke.getKeyElement().getPublicKeyHash());
        } else if (payload instanceof RequestNotPerformedResponsePayload error) {
            fields.put("status", error.getStatus().getErrorCode());
            fields.put("description", error.getDescription());
        }
        return fields;
    }

    private static Map<String, ?> describe(GenericClassElement offer) {
        IpResourceSet resources = new IpResourceSet();
        Stream.of(offer.getResourceSetAsn(), offer.getResourceSetIpv4(), offer.getResourceSetIpv6())
                .filter(set -> set != null)
                .forEach(resources::addAll);
        List<Object> certificates = new ArrayList<>();
        if (offer.getCertificateElements() != null) {
            offer.getCertificateElements().forEach(
                    element -> certificates.add(describe(element.getCertificate())));
        }
        return Map.of(
                "name", offer.getClassName(), "resources", resources, "certificates", certificates);
    }

    private static Map<String, ?> describe(X509ResourceCertificate certificate) {
        return Map.of(
                "ski", KeyPairUtil.getEncodedKeyIdentifier(certificate.getPublicKey()),
                "serial", certificate.getSerialNumber(),
                "resources", certificate.getResources());
    }

    private static String describe(ValidationCheck check) {
        return (check.getKey() + " " + String.join(" ", check.getParams())).strip();
    }

    /** Anything but a map or a list is written as a string. */
    private static String json(Object value) {
        if (value instanceof Map<?, ?> map) {
            return map.entrySet().stream()
                    .map(entry -> json(entry.getKey()) + ":" + json(entry.getValue()))
                    .collect(joining(",", "{", "}"));
        }
        if (value instanceof List<?> list) {
            return list.stream().map(RipeClient::json).collect(joining(",", "[", "]"));
        }
        return String.valueOf(value).chars()
                .mapToObj(unit -> "\\u" + HexFormat.of().toHexDigits((char) unit))
                .collect(joining("", "\"", "\""));
    }
}
