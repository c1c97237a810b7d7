#include "config/config.h"

#include "config/keys.h"
#include "config/sections/access.h"
#include "config/sections/devices.h"
#include "config/sections/http.h"
#include "config/sections/listen.h"
#include "config/sections/mqtt.h"

/* The kernel's timers take little more. */
enum {
    KEEPALIVE_SECONDS_MAX = 8 * 60 * 60
};

enum {
    LIMIT_CONNECTIONS,
    LIMIT_IDLE,
    LIMIT_FRAME,
    LIMIT_KEEPALIVE,
    LIMIT_BUSY_POLL,
    LIMIT_KEY_COUNT
};

static const struct key limit_keys[LIMIT_KEY_COUNT] = {
    [LIMIT_CONNECTIONS] = { "max_connections", KEY_INTEGER, .min = 1, .max = 1e6, .preset = 1024 },
    [LIMIT_IDLE] = { "idle_timeout", KEY_SECONDS, .min = SECONDS_MIN, .max = SECONDS_MAX,
                     .preset = 0 },
    [LIMIT_FRAME] = { "frame_timeout", KEY_SECONDS, .min = SECONDS_MIN, .max = SECONDS_MAX,
                      .preset = 5 },
    [LIMIT_KEEPALIVE] = { "keepalive", KEY_SECONDS, .min = 2, .max = KEEPALIVE_SECONDS_MAX,
                          .preset = 60 },
    [LIMIT_BUSY_POLL] = { "busy_poll", KEY_SECONDS, .min = 0.0001, .max = 10, .preset = 0 },
};

enum {
    TOP_LISTEN,
    TOP_LIMITS,
    TOP_UNKNOWN_UNIT,
    TOP_ACCESS,
    TOP_HTTP,
    TOP_MQTT,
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
    [TOP_LIMITS] = { "limits", KEY_GROUP, .members = limit_keys, .n_members = LIMIT_KEY_COUNT },
    [TOP_UNKNOWN_UNIT] = { "unknown_unit", KEY_CHOICE, .choices = unknown_unit_names },
    [TOP_ACCESS] = { "access", KEY_LIST },
    [TOP_HTTP] = { "http", KEY_GROUP },
    [TOP_MQTT] = { "mqtt", KEY_GROUP },
    [TOP_DEVICES] = { "devices", KEY_LIST, .required = true },
};

static void read_limits(struct config *config, const struct node *group)
{
    struct field fields[LIMIT_KEY_COUNT];

    keys_read(group, limit_keys, LIMIT_KEY_COUNT, fields);
    config->max_connections = fields[LIMIT_CONNECTIONS].integer;
    config->idle_timeout = fields[LIMIT_IDLE].duration;
    config->frame_timeout = fields[LIMIT_FRAME].duration;
    config->keepalive = fields[LIMIT_KEEPALIVE].duration;
    config->busy_poll = fields[LIMIT_BUSY_POLL].duration;
}

static void warn_if_any_is_on_a_bus(const struct config *config, const struct node *listeners)
{
    bool has_any = false;

    for (size_t i = 0;
         i < config->map->n_devices && !problems_have_errors(node_problems(listeners)); i++)
        has_any |= config->map->devices[i]->unit_ids.count == 0;
    for (size_t i = 0; has_any && i < config->n_listen; i++) {
        if (config->listen[i].transport == TRANSPORT_RTU)
            node_warning(node_child(listeners, i),
                         "found a serial line and unit_id = \"any\", expected no other device on "
                         "that line: it would be talked over");
    }
}

static void read_top_level(struct config *config, const struct node *root)
{
    struct field fields[TOP_KEY_COUNT];

    keys_read(root, top_keys, TOP_KEY_COUNT, fields);

    read_listeners(config, fields[TOP_LISTEN].valid ? fields[TOP_LISTEN].node : NULL);
    read_limits(config, fields[TOP_LIMITS].valid ? fields[TOP_LIMITS].node : NULL);
    config->map->ignore_unknown_units = fields[TOP_UNKNOWN_UNIT].choice == UNKNOWN_UNIT_IGNORE;
    if (fields[TOP_DEVICES].valid)
        read_devices(config->map, fields[TOP_DEVICES].node);

    if (fields[TOP_ACCESS].valid)
        read_access(config, fields[TOP_ACCESS].node);
    else if (fields[TOP_LISTEN].valid)
        warn_if_any_is_on_a_bus(config, fields[TOP_LISTEN].node);
    read_http(config, &fields[TOP_HTTP]);
    read_broker(config, &fields[TOP_MQTT]);

    if (problems_have_errors(node_problems(root)))
        return;
    if (map_finish(config->map) < 0) {
        node_problems(root)->out_of_memory = true;
        return;
    }
    name_broker(config);
    if (fields[TOP_DEVICES].valid)
        check_feeds(config, fields[fields[TOP_MQTT].valid ? TOP_MQTT : TOP_DEVICES].node);
}

struct config *config_load(const char *path, enum text_file_kind kind, struct problems *problems)
{
    CLEANUP(document_freep) struct document *document = document_read(path, kind, problems);
    CLEANUP(config_freep) struct config *config = calloc(1, sizeof(*config));

    if (config)
        config->map = map_new();
    if (!config || !config->map)
        problems->out_of_memory = true;
    else if (document)
        read_top_level(config, document_root(document));

    problems_sort(problems);
    return document && !problems_have_errors(problems) ? TAKE(config) : NULL;
}

void config_drop_listeners(struct config *config)
{
    for (; config->n_listen > 0; config->n_listen--) {
        struct listener_settings *settings = &config->listen[config->n_listen - 1];
        for (int file = 0; file < TLS_FILE_COUNT; file++)
            free(settings->files[file]);
        free(settings->name);
        free(settings->place);
    }
}

void config_free(struct config *config)
{
    config_drop_listeners(config);
    map_freep(&config->map);
    free(config->broker);
    free(config->http_settings);
    free(config);
}
