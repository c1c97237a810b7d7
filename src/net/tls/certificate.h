/* What a client's certificate must be, beyond what OpenSSL asks of it. */
#pragma once

#include <openssl/ssl.h>
#include <stdbool.h>

#include "map/access_rules.h"

/* Leaves `role` empty if there is none. Returns false if it is malformed, or given twice. */
bool certificate_read_role(X509 *certificate, char role[static ROLE_SIZE_MAX + 1]);

/* An OpenSSL verify callback. */
int certificate_verify(int passed, X509_STORE_CTX *verification);

/* Checks it as a handshake under `rules` would. Returns an X509_V_ERR code, or X509_V_OK. */
long certificate_check(X509 *certificate, STACK_OF(X509) * chain, SSL_CTX *rules);

/* "certificate revoked", for an X509_V_ERR code. */
const char *certificate_explain(long error);
