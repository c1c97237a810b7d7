#include "config/sections/http.h"

#include <ctype.h>

#include "config/named_files.h"

enum {
    HTTP_ADDRESS,
    HTTP_PORT,
    HTTP_TOKEN_FILE,
    HTTP_HOSTS,
    HTTP_KEY_COUNT
};

static const struct key http_keys[HTTP_KEY_COUNT] = {
    [HTTP_ADDRESS] = { .name = "address", .type = KEY_TEXT },
    [HTTP_PORT] = { .name = "port",
                    .type = KEY_INTEGER,
                    .min = 1,
                    .max = UINT16_MAX,
                    .default_value = 8502 },
    [HTTP_TOKEN_FILE] = { .name = "token_file", .type = KEY_TEXT, .min = 1, .max = PATH_MAX },
    [HTTP_HOSTS] = { .name = "hosts", .type = KEY_LIST },
};

static void read_token(struct http_settings *http_settings, const struct node *node)
{
    size_t length = 0;

    if (!node_read_secret(node, http_settings->token, sizeof(http_settings->token)))
        return;
    while (isgraph((unsigned char)http_settings->token[length]))
        length++;
    if (length < TOKEN_SIZE_MIN || http_settings->token[length] != '\0')
        node_expected(node,
                      "a token of at least %d ASCII characters with no space, as `openssl rand "
                      "-hex 16` makes",
                      TOKEN_SIZE_MIN);
}

static void read_hosts(struct http_settings *http_settings, const struct node *list)
{
    static const struct key key = { .type = KEY_TEXT, .min = 1, .max = HOST_NAME_SIZE_MAX };
    struct endpoint unused;

    if (node_length(list) > HTTP_HOSTS_MAX) {
        node_expected(list, "at most %d names", HTTP_HOSTS_MAX);
        return;
    }
    for (size_t i = 0; i < node_length(list); i++) {
        struct field host = key_read(&key, node_child(list, i));

        if (host.valid && strpbrk(host.text, ":/* ") &&
            !(strchr(host.text, ':') && endpoint_from_address(&unused, host.text, 0)))
            node_expected(host.node, "a host name or an address, with no scheme, port or wildcard");
        else if (host.valid)
            memcpy(http_settings->hosts[http_settings->n_hosts++], host.text, strlen(host.text));
    }
}

static void check_endpoint(const struct config *config, const struct node *node,
                           const struct field *fields)
{
    const struct endpoint *endpoint = &config->http_settings->endpoint;

    if (!fields[HTTP_TOKEN_FILE].node && !endpoint_is_loopback(endpoint))
        node_expected(fields[HTTP_ADDRESS].node,
                      "a token_file with it; without one, only a loopback address");
    for (size_t i = 0; i < config->n_listen; i++) {
        const struct listener_settings *other = &config->listen[i];
        if (other->transport != TRANSPORT_UDP && !transport_is_serial(other->transport) &&
            endpoint_overlaps(endpoint, &other->endpoint))
            node_error(
                node,
                "found that http on %s overlaps a Modbus listener, expected a port of its own",
                endpoint_format(endpoint).text);
    }
}

void read_http(struct config *config, const struct field *http)
{
    struct field fields[HTTP_KEY_COUNT];
    const struct field *address = &fields[HTTP_ADDRESS];

    if (!http->valid)
        return;
    keys_read(http->node, http_keys, HTTP_KEY_COUNT, fields);
    config->http_settings = calloc(1, sizeof(*config->http_settings));
    node_problems(http->node)->out_of_memory |= !config->http_settings;
    if (!config->http_settings)
        return;

    if (endpoint_from_address(&config->http_settings->endpoint,
                              address->valid ? address->text : "localhost",
                              (uint16_t)fields[HTTP_PORT].integer))
        check_endpoint(config, http->node, fields);
    else
        node_expected(address->node,
                      "\"*\", or an IPv4 or IPv6 address with no port; " ENDPOINT_ADDRESS_RULES);
    if (fields[HTTP_TOKEN_FILE].valid)
        read_token(config->http_settings, fields[HTTP_TOKEN_FILE].node);
    if (fields[HTTP_HOSTS].valid)
        read_hosts(config->http_settings, fields[HTTP_HOSTS].node);
}
