#include "api/security.h"

#include <event2/bufferevent.h>
#include <strings.h>

#include "net/socket.h"

#define BEARER "Bearer "

static const char *const reply_headers[][2] = {
    { "Content-Security-Policy", "default-src 'none'; script-src 'self'; style-src 'self'; img-src "
                                 "'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; "
                                 "frame-ancestors 'none'; require-trusted-types-for 'script'" },
    { "X-Content-Type-Options", "nosniff" },
    { "Referrer-Policy", "no-referrer" },
    { "Cross-Origin-Resource-Policy", "same-origin" },
};

static const char *find_header(const struct api_request *request, const char *name)
{
    return evhttp_find_header(evhttp_request_get_input_headers(request->evhttp), name);
}

/* Without its port, which a tunnel may have changed, and without an IPv6 address's brackets. */
static struct phrase host_name(const char *host)
{
    bool bracketed = *host == '[';
    size_t length = strcspn(host + bracketed, bracketed ? "]" : ":");

    return phrase_format("%.*s", (int)length, host + bracketed);
}

/* Against DNS rebinding: another name may point here, to have a browser talk to us as that site. */
static bool is_own_host(const struct api_request *request, const char *host)
{
    const struct http_settings *http_settings = &request->api->http_settings;
    struct bufferevent *socket =
        evhttp_connection_get_bufferevent(evhttp_request_get_connection(request->evhttp));
    struct endpoint local = socket_local_endpoint(bufferevent_getfd(socket));
    struct phrase name = host_name(host);
    struct endpoint named;

    for (size_t i = 0; i < http_settings->n_hosts; i++) {
        if (strcasecmp(name.text, http_settings->hosts[i]) == 0)
            return true;
    }
    if (!endpoint_from_address(&named, name.text, 0))
        return strcasecmp(name.text, "localhost") == 0;

    struct in6_addr asked = endpoint_host(&named);
    struct in6_addr reached = endpoint_host(&local);
    return endpoint_is_loopback(&named) || IN6_ARE_ADDR_EQUAL(&asked, &reached);
}

static bool is_own_origin(const char *origin, const char *host)
{
    const char *rest =
        strncmp(origin, "https://", strlen("https://")) == 0 ? origin + strlen("https://")
        : strncmp(origin, "http://", strlen("http://")) == 0 ? origin + strlen("http://")
                                                             : "";

    return strcasecmp(rest, host) == 0;
}

bool security_check_origin(struct api_request *request)
{
    const char *host = find_header(request, "Host");
    const char *origin = find_header(request, "Origin");

    for (size_t i = 0; i < ARRAY_SIZE(reply_headers); i++)
        evhttp_add_header(evhttp_request_get_output_headers(request->evhttp), reply_headers[i][0],
                          reply_headers[i][1]);

    if (!host || !is_own_host(request, host))
        return api_request_fail(
            request, HTTP_FORBIDDEN,
            "the Host is not this machine's address; a name goes in `hosts`, in the "
            "config's `http`");
    return !origin || is_own_origin(origin, host) ||
           api_request_fail(request, HTTP_FORBIDDEN, "the Origin is another site than the Host");
}

/* Compares in constant time, which reveals nothing of the token, not even its length. */
static bool is_token(const char *offered, const char token[static TOKEN_SIZE_MAX + 1])
{
    char padded[TOKEN_SIZE_MAX + 1] = { 0 };
    volatile unsigned char difference = 0;

    memcpy(padded, offered, strnlen(offered, sizeof(padded)));
    for (size_t i = 0; i < sizeof(padded); i++)
        difference |= (unsigned char)(padded[i] ^ token[i]);
    return difference == 0;
}

bool security_check_permission(struct api_request *request)
{
    const char *token = request->api->http_settings.token;
    const char *offered = find_header(request, "Authorization");
    const char *fetch_site = find_header(request, "Sec-Fetch-Site");

    /* Another site's image comes with no Origin. It can read nothing, but could hold a stream. */
    if (fetch_site && strcmp(fetch_site, "same-origin") != 0 && strcmp(fetch_site, "none") != 0)
        return api_request_fail(request, HTTP_FORBIDDEN,
                                "the request comes from another site's page");
    if (*token == '\0')
        return api_request_method(request) == EVHTTP_REQ_GET ||
               api_request_fail(
                   request, HTTP_FORBIDDEN,
                   "this listener is read-only, as the config's `http` has no token_file");
    if (offered && strncasecmp(offered, BEARER, strlen(BEARER)) == 0 &&
        is_token(offered + strlen(BEARER), token))
        return true;

    evhttp_add_header(evhttp_request_get_output_headers(request->evhttp), "WWW-Authenticate",
                      "Bearer");
    return api_request_fail(request, HTTP_UNAUTHORIZED, "%s",
                            offered ? "the token is wrong"
                                    : "this needs the header \"Authorization: Bearer TOKEN\"");
}
