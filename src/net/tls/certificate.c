#include "net/tls/certificate.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <string.h>

#include "util/unicode.h"

/* 1.3.6.1.4.1.50316.802.1, from Modbus/TCP Security R-21 */
static const unsigned char role_oid[] = { 0x2B, 0x06, 0x01, 0x04, 0x01, 0x83,
                                          0x89, 0x0C, 0x86, 0x22, 0x01 };

enum {
    DER_LONG_LENGTH = 0x80
};

static bool is_role(X509_EXTENSION *extension)
{
    const ASN1_OBJECT *oid = X509_EXTENSION_get_object(extension);

    return OBJ_length(oid) == sizeof(role_oid) &&
           memcmp(OBJ_get0_data(oid), role_oid, sizeof(role_oid)) == 0;
}

/* Exactly one UTF8String in DER, with nothing after it. OpenSSL's own decoder is more forgiving. */
static bool parse_role(const unsigned char *der, size_t size, char role[static ROLE_SIZE_MAX + 1])
{
    size_t header = size > 2 + DER_LONG_LENGTH ? 3 : 2;
    size_t length = size - header;

    if (size <= header || length > ROLE_SIZE_MAX || der[0] != V_ASN1_UTF8STRING ||
        der[header - 1] != length ||
        (header == 3 ? der[1] != DER_LONG_LENGTH + 1 : length >= DER_LONG_LENGTH))
        return false;

    memcpy(role, der + header, length);
    role[length] = '\0';
    return strlen(role) == length && utf8_valid_length(role, length) == length;
}

bool certificate_read_role(X509 *certificate, char role[static ROLE_SIZE_MAX + 1])
{
    role[0] = '\0';
    for (int i = 0; i < X509_get_ext_count(certificate); i++) {
        X509_EXTENSION *extension = X509_get_ext(certificate, i);
        const ASN1_OCTET_STRING *value = X509_EXTENSION_get_data(extension);

        if (is_role(extension) &&
            (role[0] != '\0' ||
             !parse_role(ASN1_STRING_get0_data(value), (size_t)ASN1_STRING_length(value), role)))
            return false;
    }
    return true;
}

static bool critical_extensions_are_known(X509 *certificate)
{
    for (int i = 0; i < X509_get_ext_count(certificate); i++) {
        X509_EXTENSION *extension = X509_get_ext(certificate, i);
        if (X509_EXTENSION_get_critical(extension) && !X509_supported_extension(extension) &&
            !is_role(extension))
            return false;
    }
    return true;
}

int certificate_verify(int passed, X509_STORE_CTX *verification)
{
    X509 *certificate = X509_STORE_CTX_get_current_cert(verification);
    char role[ROLE_SIZE_MAX + 1];

    if (X509_STORE_CTX_get_error_depth(verification) != 0)
        return passed;

    if (!passed &&
        X509_STORE_CTX_get_error(verification) == X509_V_ERR_UNHANDLED_CRITICAL_EXTENSION &&
        critical_extensions_are_known(certificate)) {
        X509_STORE_CTX_set_error(verification, X509_V_OK);
        passed = true;
    }
    if (passed && !certificate_read_role(certificate, role)) {
        X509_STORE_CTX_set_error(verification, X509_V_ERR_APPLICATION_VERIFICATION);
        passed = false;
    }
    return passed;
}

long certificate_check(X509 *certificate, STACK_OF(X509) * chain, SSL_CTX *rules)
{
    X509_STORE_CTX *verification = X509_STORE_CTX_new();
    long error = X509_V_ERR_OUT_OF_MEM;

    if (verification &&
        X509_STORE_CTX_init(verification, SSL_CTX_get_cert_store(rules), certificate, chain) &&
        X509_STORE_CTX_set_default(verification, "ssl_client") &&
        X509_VERIFY_PARAM_set1(X509_STORE_CTX_get0_param(verification),
                               SSL_CTX_get0_param(rules))) {
        X509_STORE_CTX_set_verify_cb(verification, certificate_verify);
        if (X509_verify_cert(verification) == 1)
            error = X509_V_OK;
        else if (X509_STORE_CTX_get_error(verification) != X509_V_OK)
            error = X509_STORE_CTX_get_error(verification);
    }
    X509_STORE_CTX_free(verification);
    ERR_clear_error();
    return error;
}

const char *certificate_explain(long error)
{
    switch (error) {
    case X509_V_ERR_APPLICATION_VERIFICATION:
        return "its role extension is malformed or repeated";
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT:
        return "client_ca has its CA, but not the root above that";
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY:
    case X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT:
    case X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN:
    case X509_V_ERR_CERT_SIGNATURE_FAILURE:
        return "it is from an unknown CA, not from one in client_ca";
    case X509_V_ERR_UNABLE_TO_GET_CRL:
        return "the crl file has no list from one of its CAs";
    default:
        return X509_verify_cert_error_string(error);
    }
}
