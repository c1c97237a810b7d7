#include "config/read_listener.h"

#include <limits.h>

#include "config/keys.h"

enum {
    MODBUS_TCP_PORT = 502,
    MODBUS_TLS_PORT = 802,
};

enum {
    LISTEN_ADDRESS,
    LISTEN_PORT,
    LISTEN_PROTOCOL,
    LISTEN_FILES, /* plus an enum tls_file */
    LISTEN_KEY_COUNT = LISTEN_FILES + TLS_FILE_COUNT,
};

enum {
    PROTOCOL_TCP,
    PROTOCOL_TLS
};
static const char *const protocol_names[] = { "tcp", "tls", NULL };

static const struct key listen_keys[LISTEN_KEY_COUNT] = {
    [LISTEN_ADDRESS] = { "address", KEY_TEXT },
    [LISTEN_PORT] = { "port", KEY_INTEGER, .min = 1, .max = UINT16_MAX },
    [LISTEN_PROTOCOL] = { "protocol", KEY_CHOICE, .choices = protocol_names },
    [LISTEN_FILES + TLS_CERTIFICATE] = { "certificate", KEY_TEXT, .min = 1, .max = PATH_MAX },
    [LISTEN_FILES + TLS_PRIVATE_KEY] = { "private_key", KEY_TEXT, .min = 1, .max = PATH_MAX },
    [LISTEN_FILES + TLS_CLIENT_CA] = { "client_ca", KEY_TEXT, .min = 1, .max = PATH_MAX },
    [LISTEN_FILES + TLS_CRL] = { "crl", KEY_TEXT, .min = 1, .max = PATH_MAX },
};

static void read_files(struct listening *listening, const struct node *node,
                       const struct field *fields)
{
    for (int file = 0; file < TLS_FILE_COUNT; file++) {
        const struct field *field = &fields[LISTEN_FILES + file];

        if (field->valid && !listening->is_tls)
            node_expected(field->node, "protocol = \"tls\" with it");
        else if (field->valid)
            listening->files[file] = node_copy_path(field->node);
        else if (!field->node && listening->is_tls && file != TLS_CRL)
            node_error(node, "found no %s, expected that key with protocol = \"tls\"",
                       listen_keys[LISTEN_FILES + file].name);
    }
}

/* Returns false if its address is in doubt. */
static bool read_listener(struct listening *listening, const struct node *node)
{
    struct field fields[LISTEN_KEY_COUNT];
    const struct field *address = &fields[LISTEN_ADDRESS];
    const struct field *port = &fields[LISTEN_PORT];

    if (!keys_read(node, listen_keys, LISTEN_KEY_COUNT, fields))
        return false;

    listening->is_tls = fields[LISTEN_PROTOCOL].choice == PROTOCOL_TLS;
    listening->place = node ? node_copy_place(node) : NULL;
    if (!field_is_wrong(&fields[LISTEN_PROTOCOL]))
        read_files(listening, node, fields);

    uint32_t usual_port = listening->is_tls ? MODBUS_TLS_PORT : MODBUS_TCP_PORT;
    if (!endpoint_from_address(&listening->endpoint, address->valid ? address->text : "*",
                               (uint16_t)(port->valid ? port->integer : usual_port)))
        return node_expected(
            address->node,
            "\"*\", or an IPv4 or IPv6 address with no port; " ENDPOINT_ADDRESS_RULES);
    return !field_is_wrong(address) && !field_is_wrong(port) &&
           !field_is_wrong(&fields[LISTEN_PROTOCOL]);
}

void read_listeners(struct config *config, const struct node *list)
{
    bool placed[CONFIG_LISTENERS_MAX] = { false };

    config->listen_is_default = !list;
    config->n_listen = list ? node_length(list) : 1;
    if (config->n_listen == 0 && !node_may_be_incomplete(list))
        node_expected(list, "at least one listener; leave the key out for the default");

    for (size_t i = 0; i < config->n_listen; i++) {
        const struct endpoint *endpoint = &config->listen[i].endpoint;
        const struct node *node = list ? node_child(list, i) : NULL;

        placed[i] = read_listener(&config->listen[i], node);
        for (size_t k = 0; placed[i] && k < i; k++) {
            const struct endpoint *other = &config->listen[k].endpoint;
            if (placed[k] && endpoint_overlaps(endpoint, other))
                node_error(node, "found that %s overlaps %s (%s), expected each address once",
                           endpoint_format(endpoint).text, endpoint_format(other).text,
                           node_locate(node_child(list, k), node).text);
        }
    }
}
