#include "config/config.h"

#include "config/keys.h"
#include "config/read_device.h"

enum {
    KEEPALIVE_SECONDS_MAX = 8 * 60 * 60
}; /* the kernel's timers take little more */

enum {
    TOP_LISTEN,
    TOP_LIMITS,
    TOP_UNKNOWN_UNIT,
    TOP_DEVICES,
    TOP_KEY_COUNT
};

enum {
    UNKNOWN_UNIT_EXCEPTION,
    UNKNOWN_UNIT_IGNORE
};
static const char *const unknown_unit_names[] = { "exception", "ignore", NULL };

static const struct key top_keys[TOP_KEY_COUNT] = {
    [TOP_LISTEN] = { "listen", KEY_LIST },
    [TOP_LIMITS] = { "limits", KEY_GROUP },
    [TOP_UNKNOWN_UNIT] = { "unknown_unit", KEY_CHOICE, .choices = unknown_unit_names },
    [TOP_DEVICES] = { "devices", KEY_LIST, .required = true },
};

enum {
    LISTEN_ADDRESS,
    LISTEN_PORT,
    LISTEN_PROTOCOL,
    LISTEN_KEY_COUNT
};

static const char *const protocol_names[] = { "tcp", NULL };

static const struct key listen_keys[LISTEN_KEY_COUNT] = {
    [LISTEN_ADDRESS] = { "address", KEY_TEXT },
    [LISTEN_PORT] = { "port", KEY_INTEGER, .min = 1, .max = UINT16_MAX, .preset = MODBUS_TCP_PORT },
    [LISTEN_PROTOCOL] = { "protocol", KEY_CHOICE, .choices = protocol_names },
};

enum {
    LIMIT_CONNECTIONS,
    LIMIT_IDLE,
    LIMIT_FRAME,
    LIMIT_KEEPALIVE,
    LIMIT_KEY_COUNT
};

static const struct key limit_keys[LIMIT_KEY_COUNT] = {
    [LIMIT_CONNECTIONS] = { "max_connections", KEY_INTEGER, .min = 1, .max = 1e6, .preset = 1024 },
    [LIMIT_IDLE] = { "idle_timeout", KEY_SECONDS, .min = 0.001, .max = SECONDS_MAX, .preset = 0 },
    [LIMIT_FRAME] = { "frame_timeout", KEY_SECONDS, .min = 0.001, .max = SECONDS_MAX, .preset = 5 },
    [LIMIT_KEEPALIVE] = { "keepalive", KEY_SECONDS, .min = 2, .max = KEEPALIVE_SECONDS_MAX,
                          .preset = 60 },
};

/* A NULL node gives the default listener. */
static bool read_listener(struct endpoint *endpoint, const struct node *node)
{
    struct field fields[LISTEN_KEY_COUNT];
    const struct field *address = &fields[LISTEN_ADDRESS];

    if (!keys_read(node, listen_keys, LISTEN_KEY_COUNT, fields))
        return false;
    if (!endpoint_from_address(endpoint, address->valid ? address->text : "*",
                               (uint16_t)fields[LISTEN_PORT].integer))
        return node_expected(
            address->node,
            "\"*\", or an IPv4 or IPv6 address with no port; " ENDPOINT_ADDRESS_RULES);
    return !field_is_wrong(address) && !field_is_wrong(&fields[LISTEN_PORT]);
}

static void read_listeners(struct config *config, const struct node *list)
{
    const struct node *nodes[CONFIG_LISTENERS_MAX] = { 0 };
    size_t count = node_length(list);

    if (count == 0 && !node_may_be_incomplete(list))
        node_expected(list, "at least one listener; leave the key out for the default");

    for (size_t i = 0; i < count; i++) {
        const struct node *node = node_child(list, i);
        struct endpoint *endpoint = &config->listen[config->n_listen];
        if (!read_listener(endpoint, node))
            continue;

        for (size_t k = 0; k < config->n_listen; k++) {
            if (endpoint_overlaps(endpoint, &config->listen[k]))
                node_error(node, "found that %s overlaps %s (%s), expected each address once",
                           endpoint_format(endpoint).text, endpoint_format(&config->listen[k]).text,
                           node_locate(nodes[k], node).text);
        }
        nodes[config->n_listen++] = node;
    }
}

static void read_limits(struct config *config, const struct node *group)
{
    struct field fields[LIMIT_KEY_COUNT];

    keys_read(group, limit_keys, LIMIT_KEY_COUNT, fields);
    config->max_connections = fields[LIMIT_CONNECTIONS].integer;
    config->idle_timeout = fields[LIMIT_IDLE].duration;
    config->frame_timeout = fields[LIMIT_FRAME].duration;
    config->keepalive = fields[LIMIT_KEEPALIVE].duration;
}

static void read_top_level(struct config *config, const struct node *root)
{
    struct field fields[TOP_KEY_COUNT];

    keys_read(root, top_keys, TOP_KEY_COUNT, fields);

    config->listen_is_default = !fields[TOP_LISTEN].valid;
    if (config->listen_is_default)
        read_listener(&config->listen[config->n_listen++], NULL);
    else
        read_listeners(config, fields[TOP_LISTEN].node);

    read_limits(config, fields[TOP_LIMITS].valid ? fields[TOP_LIMITS].node : NULL);
    config->map->ignore_unknown_units = fields[TOP_UNKNOWN_UNIT].choice == UNKNOWN_UNIT_IGNORE;
    if (fields[TOP_DEVICES].valid)
        read_devices(config->map, fields[TOP_DEVICES].node);
}

struct config *config_load(const char *path, enum source_kind kind, struct problems *problems)
{
    CLEANUP(document_freep) struct document *document = document_read(path, kind, problems);
    CLEANUP(config_freep) struct config *config = calloc(1, sizeof(*config));

    if (config)
        config->map = map_new();
    if (!config || !config->map)
        problems->out_of_memory = true;
    else if (document)
        read_top_level(config, document_root(document));

    if (document && !problems_have_errors(problems) && map_finish(config->map) < 0)
        problems->out_of_memory = true;

    problems_sort(problems);
    return document && !problems_have_errors(problems) ? TAKE(config) : NULL;
}

void config_free(struct config *config)
{
    map_freep(&config->map);
    free(config);
}
