#include "ca/updown_client/offer.h"

#include "base/clock.h"
#include "object/sia.h"
#include "object/uri.h"

#define OFFER_SKEW (5 * MINUTE) /* how far a parent's clock may be ahead of ours */

bool offer_read(const struct updown_class *class, struct offer *offer, struct error *error)
{
    offer->class = class;
    TRY(resource_text_parse(&class->resources, &offer->resources, error));
    TRY(certificate_parse(class->issuer, &offer->issuer, error) || FAIL_IN(error, "the issuer"));
    SCOPED(buffer) terms = {0};
    buffer_add(&terms, BYTES_OF(offer->issuer.key_id.bytes));
    resource_set_format(&offer->resources, &terms);
    offer->hash = sha256_of(buffer_bytes(&terms));
    return true;
}

void offer_free(struct offer *offer)
{
    resource_set_free(&offer->resources);
    certificate_free(&offer->issuer);
}

void offer_resolve(const struct offer *offer, const struct certificate *certificate,
                   struct resource_set *resources)
{
    SCOPED(resource_set) inherited = {0};
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        /* If the issuer inherits too, the offer is all there is to go by. */
        const struct range_list *above = offer->issuer.inherits[family]
                                             ? &offer->resources.family[family]
                                             : &offer->issuer.resources.family[family];
        for (size_t i = 0; certificate->inherits[family] && i < above->count; i++)
            resource_set_append(&inherited, family, above->items[i]);
    }
    resource_set_normalise(&inherited);
    resource_set_intersect(&inherited, &offer->resources, &inherited);
    resource_set_union(&certificate->resources, &inherited, resources);
}

/* RFC 6492 3.3.2: a list with commas between, in which one URI is rsync. */
static bool choose_uri(const char *list, struct bytes *uri, struct error *error)
{
    for (const char *item = list; *item; item += uri->size) {
        item += strspn(item, ", ");
        *uri = (struct bytes){(const uint8_t *)item, strcspn(item, ", ")};
        if (uri_is_rsync(*uri))
            return uri_check(*uri, error) || FAIL_IN(error, "cert_url");
    }
    return FAIL(error, ERROR_PEER, "RFC 6492 3.3.2: cert_url \"%.200s\" has no rsync URI", list);
}

static bool check_place(const struct certificate *certificate, struct bytes sia,
                        struct error *error)
{
    static const int methods[] = {NID_caRepository, NID_rpkiManifest};
    for (size_t i = 0; i < COUNT(methods); i++) {
        struct bytes ours = sia_find_rsync(sia, methods[i]);
        struct bytes stated = sia_find_rsync(certificate->sia, methods[i]);
        if (!bytes_equal(ours, stated))
            return FAIL(error, ERROR_PEER, "its SIA has %.*s, and we asked for %.*s",
                        (int)stated.size, stated.data, (int)ours.size, ours.data);
    }
    return true;
}

static bool check(const struct offer *offer, const struct certificate *certificate,
                  const struct offer_subject *subject, time_t now, struct error *error)
{
    SCOPED(findings) findings = {0};
    if (certificate->not_before <= now + OFFER_SKEW)
        now = time_later(now, certificate->not_before);
    certificate_lint(certificate, CERTIFICATE_CA, &findings);
    certificate_lint_issued(certificate, &offer->issuer, now, &findings);
    return findings_pass(&findings, error) && check_place(certificate, subject->sia, error);
}

void offer_grant(const struct offer *offer, const struct offer_subject *subject, time_t now,
                 struct grant *grant)
{
    for (size_t i = 0; i < offer->class->certificate_count; i++) {
        const struct updown_certificate *listed = &offer->class->certificates[i];
        SCOPED(certificate) certificate = {0};
        struct error unreadable;
        struct bytes uri;
        if (!certificate_parse(listed->der, &certificate, &unreadable) ||
            !key_id_equal(&certificate.key_id, &subject->id) ||
            (grant->der.data && certificate.not_before < grant->not_before))
            continue;
        if (!check(offer, &certificate, subject, now, &grant->fault) ||
            !choose_uri(listed->cert_url, &uri, &grant->fault))
            continue;
        grant->der = listed->der;
        grant->not_before = certificate.not_before;
        grant->not_after = certificate.not_after;
        buffer_free(&grant->uri);
        buffer_add(&grant->uri, uri);
        offer_resolve(offer, &certificate, &grant->resources);
    }
}

void grant_free(struct grant *grant)
{
    buffer_free(&grant->uri);
    resource_set_free(&grant->resources);
}

bool offer_improves(const struct offer *offer, const struct grant *grant, time_t now)
{
    if (!grant->der.data || !resource_set_equal(&grant->resources, &offer->resources))
        return true;
    /*
     * Krill offers a year from the moment of asking, so a difference alone means nothing. Any
     * extension comes to be a tenth of what is left before the certificate expires.
     */
    time_t offered = offer->class->not_after;
    time_t difference = time_later(offered - grant->not_after, grant->not_after - offered);
    return offered > now && difference > (offered - now) / 10;
}

time_t offer_patience(const struct grant *grant, bool refused, time_t now)
{
    time_t patience = refused ? HOUR : grant->der.data ? DAY : 0;
    return grant->der.data ? time_earlier(patience, (grant->not_after - now) / 4) : patience;
}
