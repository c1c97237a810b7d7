#include "config/sections/listen.h"

#include <limits.h>

#include "config/sections/serial.h"

enum {
    MODBUS_TLS_PORT = 802,
    REPLY_DELAY_SECONDS_MAX = 10,
};

enum {
    LISTEN_PROTOCOL,
    LISTEN_NAME,
    LISTEN_ADDRESS, /* from here, a network's */
    LISTEN_PORT,
    LISTEN_FILES,                                /* plus an enum tls_file */
    LISTEN_PATH = LISTEN_FILES + TLS_FILE_COUNT, /* from here, a serial line's */
    LISTEN_REPLY_DELAY = LISTEN_PATH + SERIAL_KEY_COUNT,
    LISTEN_KEY_COUNT,
};

static const struct key listen_keys[LISTEN_KEY_COUNT] = {
    [LISTEN_PROTOCOL] = { .name = "protocol", .type = KEY_CHOICE, .choices = transport_names },
    [LISTEN_NAME] = { .name = "name", .type = KEY_NAME },
    [LISTEN_ADDRESS] = { .name = "address", .type = KEY_TEXT },
    [LISTEN_PORT] = { .name = "port", .type = KEY_INTEGER, .min = 1, .max = UINT16_MAX },
    [LISTEN_FILES +
        TLS_CERTIFICATE] = { .name = "certificate", .type = KEY_TEXT, .min = 1, .max = PATH_MAX },
    [LISTEN_FILES +
        TLS_PRIVATE_KEY] = { .name = "private_key", .type = KEY_TEXT, .min = 1, .max = PATH_MAX },
    [LISTEN_FILES +
        TLS_CLIENT_CA] = { .name = "client_ca", .type = KEY_TEXT, .min = 1, .max = PATH_MAX },
    [LISTEN_FILES + TLS_CRL] = { .name = "crl", .type = KEY_TEXT, .min = 1, .max = PATH_MAX },
    [LISTEN_PATH] = SERIAL_KEYS,
    [LISTEN_REPLY_DELAY] = { .name = "reply_delay",
                             .type = KEY_SECONDS,
                             .min = SECONDS_MIN,
                             .max = REPLY_DELAY_SECONDS_MAX },
};

/* Each key must suit the protocol, and those that it needs must be there. */
static void check_keys(enum transport transport, const struct node *node,
                       const struct field *fields)
{
    for (int key = LISTEN_ADDRESS; key < LISTEN_KEY_COUNT; key++) {
        enum transport owner = key >= LISTEN_PATH ? TRANSPORT_RTU : TRANSPORT_TLS;
        bool is_needed = key >= LISTEN_FILES && key <= LISTEN_PATH && key != LISTEN_FILES + TLS_CRL;

        if (fields[key].valid && key < LISTEN_FILES && transport_is_serial(transport))
            node_expected(fields[key].node, "none on a serial line; its port is its path");
        else if (fields[key].valid && key >= LISTEN_FILES && transport != owner)
            node_expected(fields[key].node, "protocol = \"%s\" with it", transport_names[owner]);
        else if (!fields[key].node && is_needed && transport == owner)
            node_error(node, "found no %s, expected that key with protocol = \"%s\"",
                       listen_keys[key].name, transport_names[owner]);
    }
}

static bool read_endpoint(struct listener_settings *settings, const struct field *fields)
{
    const struct field *address = &fields[LISTEN_ADDRESS];
    const struct field *port = &fields[LISTEN_PORT];
    uint32_t usual_port = settings->transport == TRANSPORT_TLS ? MODBUS_TLS_PORT : MODBUS_TCP_PORT;

    if (!endpoint_from_address(&settings->endpoint, address->valid ? address->text : "*",
                               (uint16_t)(port->valid ? port->integer : usual_port)))
        return node_expected(
            address->node,
            "\"*\", or an IPv4 or IPv6 address with no port; " ENDPOINT_ADDRESS_RULES);
    return !field_is_wrong(address) && !field_is_wrong(port);
}

/* Returns false if an error leaves the address or path unknown. */
static bool read_listener(struct listener_settings *settings, const struct node *node)
{
    struct field fields[LISTEN_KEY_COUNT];

    if (!keys_read(node, listen_keys, LISTEN_KEY_COUNT, fields))
        return false;

    bool is_known = !field_is_wrong(&fields[LISTEN_PROTOCOL]);
    settings->transport = (enum transport)fields[LISTEN_PROTOCOL].choice;
    settings->name = fields[LISTEN_NAME].valid ? node_copy_text(fields[LISTEN_NAME].node) : NULL;
    settings->reply_delay = fields[LISTEN_REPLY_DELAY].duration;
    settings->location = node ? node_copy_location(node) : NULL;
    for (int file = 0; file < TLS_FILE_COUNT; file++) {
        if (fields[LISTEN_FILES + file].valid)
            settings->files[file] = node_copy_path(fields[LISTEN_FILES + file].node);
    }
    if (is_known)
        check_keys(settings->transport, node, fields);
    if (transport_is_serial(settings->transport))
        return read_serial(&settings->serial, &fields[LISTEN_PATH]);
    return read_endpoint(settings, fields) && is_known;
}

static bool listeners_overlap(const struct listener_settings *a, const struct listener_settings *b)
{
    if (transport_is_serial(a->transport) || transport_is_serial(b->transport))
        return strcmp(a->serial.path, b->serial.path) == 0;
    return (a->transport == TRANSPORT_UDP) == (b->transport == TRANSPORT_UDP) &&
           endpoint_overlaps(&a->endpoint, &b->endpoint);
}

static struct phrase describe(const struct listener_settings *settings)
{
    const char *path = settings->serial.path;

    return transport_is_serial(settings->transport) ? text_excerpt(path, strlen(path))
                                                    : endpoint_format(&settings->endpoint);
}

static void init_routing(const struct config *config, struct problems *problems)
{
    const char *names[CONFIG_LISTENERS_MAX] = { 0 };

    for (size_t i = 0; i < config->n_listen; i++)
        names[i] = config->listen[i].name;
    problems->out_of_memory |= routing_init(&config->map->routing, names, config->n_listen) < 0;
}

void read_listeners(struct config *config, const struct node *list, struct problems *problems)
{
    bool has_endpoint[CONFIG_LISTENERS_MAX] = { false };

    config->listen_is_default = !list;
    config->n_listen = list ? node_length(list) : 1;
    if (config->n_listen == 0 && !node_may_be_incomplete(list))
        node_expected(list, "at least one listener; leave the key out for the default");

    for (size_t i = 0; i < config->n_listen; i++) {
        const struct node *node = list ? node_child(list, i) : NULL;

        has_endpoint[i] = read_listener(&config->listen[i], node);
        for (size_t k = 0; has_endpoint[i] && k < i; k++) {
            if (has_endpoint[k] && listeners_overlap(&config->listen[i], &config->listen[k]))
                node_error(node,
                           "found that %s overlaps %s (%s), expected each address or path once",
                           describe(&config->listen[i]).text, describe(&config->listen[k]).text,
                           node_format_location(node_child(list, k), node).text);
        }
    }
    init_routing(config, problems);
}
