#include "protocol/setup_legacy.h"

#include "protocol/xml_datatype.h"

#define KRILL_0_9_NAMESPACE "http://www.hactrn.net/uris/rpki/rpki-setup"
#define MYRPKI_NAMESPACE "http://www.hactrn.net/uris/rpki/myrpki/"

static bool is_in(const struct xml_element *element, const char *namespace)
{
    return strcmp(element->name.namespace, namespace) == 0;
}

static void adopt(struct xml_element *root, const char *namespace)
{
    if (is_in(root, namespace))
        root->name.namespace = SETUP_NAMESPACE;
    for (struct xml_element *child = root->children; child; child = child->next)
        adopt(child, namespace);
}

static struct xml_attribute *find(struct xml_element *element, const char *name)
{
    return (struct xml_attribute *)xml_find_attribute(element, (struct xml_name){"", name});
}

/* The parent element also repeats the child's anchor, and always says something of a repository. */
static void modernise_parent(struct xml_element *root)
{
    root->name.local = "parent_response";
    for (struct xml_element **link = &root->children; *link;) {
        struct xml_element *child = *link;
        const char *type = xml_attribute(child, "type");
        if (xml_is_named(child, "bpki_resource_ta")) {
            child->name.local = "parent_bpki_ta";
        } else if (xml_is_named(child, "repository") && type && xml_token_is(type, "offer")) {
            child->name.local = "offer";
            child->attribute_count = 0;
        } else if (xml_is_named(child, "repository") || xml_is_named(child, "bpki_child_ta")) {
            *link = child->next;
            continue;
        }
        link = &child->next;
    }
}

static void modernise_identity(struct xml_element *root)
{
    root->name.local = "child_request";
    struct xml_attribute *handle = find(root, "handle");
    if (handle)
        handle->name.local = "child_handle";
    if (root->children && xml_is_named(root->children, "bpki_ta"))
        root->children->name.local = "child_bpki_ta";
}

/* Version 2 of rpkid's first format, which ARIN used for years. */
static bool modernise_myrpki(struct xml_element *root, struct error *error)
{
    struct xml_attribute *version = find(root, "version");
    if (!version || !xml_token_is(version->value, "2") ||
        !(xml_is_named(root, "identity") || xml_is_named(root, "parent")))
        return XML_FAIL(root, error,
                        "this %.60s file is in the \"myrpki\" format, which predates RFC 8183; ask "
                        "the peer for an RFC 8183 file",
                        root->name.local);
    version->value = "1";
    adopt(root, MYRPKI_NAMESPACE);
    if (xml_is_named(root, "parent"))
        modernise_parent(root);
    return true;
}

bool setup_modernise(struct xml_element *root, struct error *error)
{
    if (is_in(root, MYRPKI_NAMESPACE))
        TRY(modernise_myrpki(root, error));
    adopt(root, KRILL_0_9_NAMESPACE);
    if (is_in(root, SETUP_NAMESPACE) && xml_is_named(root, "identity"))
        modernise_identity(root);

    /* rpkid's note of when the child's resources lapse. Each list response says the same. */
    struct xml_attribute *valid_until = find(root, "valid_until");
    if (valid_until && xml_is_named(root, "parent_response"))
        *valid_until = root->attributes[--root->attribute_count];
    return true;
}
