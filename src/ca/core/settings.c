#include "ca/core/settings.h"

#include "base/clock.h"
#include "base/limits.h"
#include "object/uri.h"

static bool check_url(const struct config *config, const char *name, const char *url,
                      const char *scheme, struct error *error)
{
    if (!url)
        return true;
    if (strncmp(url, scheme, strlen(scheme)) != 0 || strlen(url) > LIMIT_URI / 2)
        return FAIL(error, ERROR_OPERATOR, "%s: %s must start with %s and have at most %d bytes",
                    config->path, name, scheme, LIMIT_URI / 2);
    OWNED(char) folder = string_format("%s%s", url, url[strlen(url) - 1] == '/' ? "" : "/");
    return uri_check(bytes_of_text(folder), error) ||
           FAIL(error, ERROR_OPERATOR, "%s: %s: %s", config->path, name, error->text);
}

bool settings_check(const struct config *config, struct error *error)
{
    const struct {
        const char *name;
        time_t value;
    } lifetimes[] = {
        {"trust_anchor", config->lifetime_trust_anchor},
        {"local_ca", config->lifetime_local_ca},
        {"certificate", config->lifetime_certificate},
        {"manifest", config->lifetime_manifest},
        {"offline_manifest", config->lifetime_offline_manifest},
        {"object", config->lifetime_object},
        {"bpki_anchor", config->lifetime_bpki_anchor},
        {"bpki_certificate", config->lifetime_bpki_certificate},
        {"bpki_crl", config->lifetime_bpki_crl},
    };
    for (size_t i = 0; i < COUNT(lifetimes); i++) {
        if (lifetimes[i].value < 5 * MINUTE)
            return FAIL(error, ERROR_OPERATOR,
                        "%s: [lifetime] %s is %lld seconds, and must be at least 5m; is its unit "
                        "missing?",
                        config->path, lifetimes[i].name, (long long)lifetimes[i].value);
    }
    /* It is renewed at half its life, and not used in its last day. */
    if (config->lifetime_ocsp_delegation < 3 * DAY)
        return FAIL(error, ERROR_OPERATOR, "%s: [lifetime] ocsp_delegation must be at least 3d",
                    config->path);
    if (config->ocsp_lifetime < MINUTE || config->ocsp_lifetime > DAY)
        return FAIL(error, ERROR_OPERATOR, "%s: [ocsp] lifetime must be from 1m to 1d",
                    config->path);
    if (config->ocsp_bpki_url && !uri_check(bytes_of_text(config->ocsp_bpki_url), error))
        return FAIL(error, ERROR_OPERATOR, "%s: [ocsp] bpki_url: %s", config->path, error->text);
    if (config->ocsp_require_signature)
        TRY(CONFIG_NEED(config, ocsp, anchors, error));
    return check_url(config, "[rrdp] url", config->rrdp_url, "https://", error) &&
           check_url(config, "[service] url", config->service_url, "https://", error) &&
           check_url(config, "[repository] rsync_base", config->repository_rsync_base, "rsync://",
                     error);
}
