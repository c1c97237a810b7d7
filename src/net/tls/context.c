#include "net/tls/context.h"

#include <errno.h>
#include <fcntl.h>
#include <openssl/err.h>
#include <stdatomic.h>
#include <sys/stat.h>

#include "net/tls/certificate.h"
#include "net/tls/file_problems.h"

/* Forward secrecy and AEAD only. These include both suites that the specification demands. */
#define CIPHERS "ECDHE+AESGCM:ECDHE+CHACHA20"

enum {
    FILE_SIZE_MAX = 16 * 1024 * 1024,
    SESSIONS_MAX = 4096,
    SESSION_SECONDS = 2 * 60 * 60,
};

struct tls_context {
    SSL_CTX *ssl;
    unsigned id;
    atomic_uint n_references;
    struct job freeing;
};

static const char *const key_names[TLS_FILE_COUNT] = { "certificate", "private_key", "client_ca",
                                                       "crl" };

/* Or OpenSSL would ask for one on the terminal. */
static int no_passphrase(char *buffer, int size, int writing, void *context)
{
    return -1;
}

static bool configure(SSL_CTX *context)
{
    static const unsigned char session_id_context[] = "modbusd";

    /* Sessions stay on our side, with the client's whole chain, and end with their context. */
    SSL_CTX_set_options(context, SSL_OP_NO_TICKET | SSL_OP_NO_RENEGOTIATION |
                                     SSL_OP_NO_COMPRESSION | SSL_OP_CIPHER_SERVER_PREFERENCE |
                                     SSL_OP_IGNORE_UNEXPECTED_EOF);
    SSL_CTX_sess_set_cache_size(context, SESSIONS_MAX);
    SSL_CTX_set_timeout(context, SESSION_SECONDS);
    SSL_CTX_set_num_tickets(context, 1);

    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
    SSL_CTX_clear_mode(context, SSL_MODE_AUTO_RETRY); /* which could keep the loop for one client */
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT,
                       certificate_verify);
    SSL_CTX_set_default_passwd_cb(context, no_passphrase);

    return SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION) &&
           SSL_CTX_set_cipher_list(context, CIPHERS) &&
           SSL_CTX_set_session_id_context(context, session_id_context, sizeof(session_id_context));
}

/* Returns why it can't be read, or NULL. */
static const char *check_readable(const char *path, struct stat *status)
{
    CLEANUP(closep) int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);

    if (fd < 0 || fstat(fd, status) < 0)
        return errno == EACCES
                   ? "Permission denied; for the service, give it the group modbusd and mode 640"
                   : strerror(errno);
    return S_ISREG(status->st_mode) && status->st_size <= FILE_SIZE_MAX
               ? NULL
               : "it is not a regular file of at most 16 MiB";
}

static const char *load_key(SSL_CTX *context, const char *path)
{
    X509 *certificate = SSL_CTX_get0_certificate(context);
    BIO *file = BIO_new_file(path, "r");
    EVP_PKEY *key = file ? PEM_read_bio_PrivateKey(file, NULL, no_passphrase, NULL) : NULL;
    const char *problem = NULL;

    if (!key)
        problem = "it holds no key in PEM form without a passphrase";
    else if (!X509_check_private_key(certificate, key) || !SSL_CTX_use_PrivateKey(context, key))
        problem = "the key does not match the certificate";
    EVP_PKEY_free(key);
    BIO_free(file);
    return problem;
}

static const char *load_authorities(SSL_CTX *context, const char *path)
{
    STACK_OF(X509_NAME) *names = SSL_load_client_CA_file(path);

    SSL_CTX_set_client_CA_list(context, names);
    return names && SSL_CTX_load_verify_file(context, path) ? NULL
                                                            : "it holds no certificate in PEM form";
}

static const char *load_revocations(SSL_CTX *context, const char *path)
{
    X509_STORE *store = SSL_CTX_get_cert_store(context);
    X509_LOOKUP *lookup = X509_STORE_add_lookup(store, X509_LOOKUP_file());

    if (!lookup || X509_load_crl_file(lookup, path, X509_FILETYPE_PEM) <= 0)
        return "it holds no CRL in PEM form, or a damaged one";
    X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context),
                                X509_V_FLAG_CRL_CHECK | X509_V_FLAG_CRL_CHECK_ALL);
    return NULL;
}

static const char *load(SSL_CTX *context, enum tls_file file, const char *path)
{
    if (file == TLS_PRIVATE_KEY)
        return load_key(context, path);
    if (file == TLS_CLIENT_CA)
        return load_authorities(context, path);
    if (file == TLS_CRL)
        return load_revocations(context, path);
    if (SSL_CTX_use_certificate_chain_file(context, path))
        return NULL;
    return ERR_GET_REASON(ERR_peek_last_error()) == SSL_R_EE_KEY_TOO_SMALL
               ? "its key is too small"
               : "it holds no certificate in PEM form";
}

static bool load_all(SSL_CTX *context, char *const files[TLS_FILE_COUNT], struct phrase *error,
                     struct phrase warnings[TLS_FILE_COUNT])
{
    for (int file = 0; file < TLS_FILE_COUNT && files[file]; file++) {
        struct stat status = { 0 };
        const char *problem = check_readable(files[file], &status);

        if (problem || (problem = load(context, (enum tls_file)file, files[file]))) {
            *error = phrase_format("found %s = \"%s\", expected a usable file: %s", key_names[file],
                                   files[file], problem);
            return false;
        }
        if ((problem = tls_file_find_problem(context, (enum tls_file)file)))
            warnings[file] = phrase_format("found that %s %s, expected a %s that lets clients in",
                                           files[file], problem, key_names[file]);
        if (file == TLS_PRIVATE_KEY && (status.st_mode & S_IROTH))
            warnings[file] = phrase_format(
                "found that every user can read %s, expected mode 640 or less", files[file]);
    }
    return true;
}

struct tls_context *tls_context_new(char *const files[TLS_FILE_COUNT], struct phrase *error,
                                    struct phrase warnings[TLS_FILE_COUNT])
{
    static atomic_uint n_made;
    struct tls_context *context = malloc(sizeof(*context));

    *error = phrase_format("cannot set up TLS: out of memory");
    if (!context)
        return NULL;

    *context = (struct tls_context){ .ssl = SSL_CTX_new(TLS_server_method()),
                                     .id = ++n_made,
                                     .n_references = 1 };
    if (!context->ssl || !configure(context->ssl) ||
        !load_all(context->ssl, files, error, warnings))
        tls_context_unrefp(&context);
    ERR_clear_error();
    return context;
}

struct tls_context *tls_context_ref(struct tls_context *context)
{
    context->n_references++;
    return context;
}

void tls_context_unref(struct tls_context *context)
{
    if (--context->n_references > 0)
        return;
    SSL_CTX_free(context->ssl);
    free(context);
}

static void run_freeing(struct job *job)
{
    SSL_CTX_free(CONTAINER_OF(job, struct tls_context, freeing)->ssl);
}

static void finish_freeing(struct job *job)
{
    free(CONTAINER_OF(job, struct tls_context, freeing));
}

void tls_context_unref_on_worker(struct tls_context *context, struct worker *worker)
{
    if (--context->n_references > 0)
        return;
    context->freeing = (struct job){ .run = run_freeing, .finish = finish_freeing };
    worker_submit(worker, &context->freeing);
}

SSL_CTX *tls_context_ssl(const struct tls_context *context)
{
    return context->ssl;
}

unsigned tls_context_id(const struct tls_context *context)
{
    return context->id;
}
