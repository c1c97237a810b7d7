/* Finds what will keep clients out in a TLS listener's files, although they have loaded. */
#pragma once

#include <openssl/ssl.h>

#include "net/settings.h"

/*
 * Returns the problem, such as "has expired", or NULL. It is only for a warning: the clock may be
 * wrong at boot, and the other listeners should still serve.
 */
const char *tls_file_find_problem(SSL_CTX *context, enum tls_file file);
