#include "net/tls/file_problems.h"

#include <openssl/x509v3.h>

static const char *check_dates(const ASN1_TIME *start, const ASN1_TIME *end)
{
    if (end && X509_cmp_current_time(end) < 0)
        return "has expired";
    return X509_cmp_current_time(start) > 0 ? "is not valid yet" : NULL;
}

static const char *check_certificate_dates(const X509 *certificate)
{
    return check_dates(X509_get0_notBefore(certificate), X509_get0_notAfter(certificate));
}

static const char *check_certificate(X509 *certificate)
{
    const char *problem = check_certificate_dates(certificate);

    return problem || X509_check_purpose(certificate, X509_PURPOSE_SSL_SERVER, 0)
               ? problem
               : "is not for a server";
}

/* NULL if that object is a CRL. The store is only ever walked: a search would sort it. */
static X509 *authority_at(STACK_OF(X509_OBJECT) * store, int index)
{
    return X509_OBJECT_get0_X509(sk_X509_OBJECT_value(store, index));
}

static bool has_valid_authority(STACK_OF(X509_OBJECT) * store, const X509_NAME *name)
{
    for (int i = 0; i < sk_X509_OBJECT_num(store); i++) {
        X509 *authority = authority_at(store, i);
        if (authority && X509_NAME_cmp(X509_get_subject_name(authority), name) == 0 &&
            !check_certificate_dates(authority))
            return true;
    }
    return false;
}

static const char *check_authorities(STACK_OF(X509_OBJECT) * store)
{
    bool has_root = false;

    for (int i = 0; i < sk_X509_OBJECT_num(store); i++) {
        X509 *authority = authority_at(store, i);
        if (authority && !has_valid_authority(store, X509_get_subject_name(authority)))
            return "holds a CA that has expired or is not valid yet";
        has_root |= authority && X509_self_signed(authority, 0) == 1;
    }
    return has_root ? NULL : "holds no root CA";
}

static const char *check_crl_dates(const X509_CRL *crl)
{
    return check_dates(X509_CRL_get0_lastUpdate(crl), X509_CRL_get0_nextUpdate(crl));
}

/* As in a handshake, a current list is preferred. NULL if there is none at all. */
static X509_CRL *find_crl(STACK_OF(X509_OBJECT) * store, const X509_NAME *issuer)
{
    X509_CRL *found = NULL;

    for (int i = 0; i < sk_X509_OBJECT_num(store); i++) {
        X509_CRL *crl = X509_OBJECT_get0_X509_CRL(sk_X509_OBJECT_value(store, i));
        if (crl && X509_NAME_cmp(X509_CRL_get_issuer(crl), issuer) == 0 &&
            (!found || check_crl_dates(found)))
            found = crl;
    }
    return found;
}

static const char *check_revocations(STACK_OF(X509_OBJECT) * store)
{
    bool covers_some = false;
    bool covers_all = true;

    for (int i = 0; i < sk_X509_OBJECT_num(store); i++) {
        X509 *authority = authority_at(store, i);
        X509_CRL *own = X509_OBJECT_get0_X509_CRL(sk_X509_OBJECT_value(store, i));
        X509_CRL *crl =
            find_crl(store, own ? X509_CRL_get_issuer(own) : X509_get_subject_name(authority));

        if (crl && check_crl_dates(crl))
            return check_crl_dates(crl);
        if (!authority)
            continue;
        covers_some |= crl && X509_CRL_verify(crl, X509_get0_pubkey(authority)) == 1;
        covers_all &= crl != NULL;
    }
    if (!covers_some)
        return "is from no CA in client_ca";
    return covers_all ? NULL : "lacks the list of a CA in client_ca";
}

const char *tls_file_find_problem(SSL_CTX *context, enum tls_file file)
{
    STACK_OF(X509_OBJECT) *store = X509_STORE_get0_objects(SSL_CTX_get_cert_store(context));

    if (file == TLS_CERTIFICATE)
        return check_certificate(SSL_CTX_get0_certificate(context));
    if (file == TLS_CLIENT_CA)
        return check_authorities(store);
    return file == TLS_CRL ? check_revocations(store) : NULL;
}
