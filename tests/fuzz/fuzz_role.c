/* The role extension of a certificate. What we take, OpenSSL's decoder must read the same way. */
#include "net/tls/certificate.h"
#include "support.h"

DEFINE_CLEANUP(X509, X509_free)

static X509 *certificate_with(const uint8_t *value, size_t size)
{
    X509 *certificate = X509_new();
    ASN1_OBJECT *oid = OBJ_txt2obj("1.3.6.1.4.1.50316.802.1", true);
    ASN1_OCTET_STRING *octets = ASN1_OCTET_STRING_new();

    ASN1_OCTET_STRING_set(octets, value, (int)size);
    X509_EXTENSION *extension = X509_EXTENSION_create_by_OBJ(NULL, oid, false, octets);
    require(X509_add_ext(certificate, extension, -1));
    X509_EXTENSION_free(extension);
    ASN1_OCTET_STRING_free(octets);
    ASN1_OBJECT_free(oid);
    return certificate;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    CLEANUP(X509_freep) X509 *certificate = certificate_with(data, size);
    char role[ROLE_SIZE_MAX + 1];

    if (!certificate_read_role(certificate, role))
        return 0;

    const uint8_t *end = data;
    ASN1_UTF8STRING *theirs = d2i_ASN1_UTF8STRING(NULL, &end, (long)size);
    require(theirs && end == data + size && (size_t)ASN1_STRING_length(theirs) == strlen(role));
    require(memcmp(ASN1_STRING_get0_data(theirs), role, strlen(role)) == 0);
    ASN1_UTF8STRING_free(theirs);
    return 0;
}
