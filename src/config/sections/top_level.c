#include "config/sections/top_level.h"

#include "config/keys.h"
#include "config/sections/access.h"
#include "config/sections/devices.h"
#include "config/sections/http.h"
#include "config/sections/limits.h"
#include "config/sections/listen.h"
#include "config/sections/mqtt.h"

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
    [TOP_LISTEN] = { .name = "listen", .type = KEY_LIST },
    [TOP_LIMITS] = { .name = "limits",
                     .type = KEY_GROUP,
                     .members = limit_keys,
                     .n_members = LIMIT_KEY_COUNT },
    [TOP_UNKNOWN_UNIT] = { .name = "unknown_unit",
                           .type = KEY_CHOICE,
                           .choices = unknown_unit_names },
    [TOP_ACCESS] = { .name = "access", .type = KEY_LIST },
    [TOP_HTTP] = { .name = "http", .type = KEY_GROUP },
    [TOP_MQTT] = { .name = "mqtt", .type = KEY_GROUP },
    [TOP_DEVICES] = { .name = "devices", .type = KEY_LIST, .required = true },
};

static void warn_if_any_is_on_a_bus(const struct config *config, const struct node *listeners)
{
    bool has_any = false;

    for (size_t i = 0;
         i < config->map->n_devices && !problems_have_errors(node_problems(listeners)); i++)
        has_any |= config->map->devices[i]->unit_ids.count == 0;
    for (size_t i = 0; has_any && i < config->n_listen; i++) {
        if (transport_is_serial(config->listen[i].transport))
            node_warning(node_child(listeners, i),
                         "found a serial line and unit_id = \"any\", expected no other device on "
                         "that line: it would be talked over");
    }
}

void read_top_level(struct config *config, const struct node *root)
{
    struct field fields[TOP_KEY_COUNT];

    keys_read(root, top_keys, TOP_KEY_COUNT, fields);

    read_listeners(config, fields[TOP_LISTEN].valid ? fields[TOP_LISTEN].node : NULL,
                   node_problems(root));
    read_limits(config, fields[TOP_LIMITS].valid ? fields[TOP_LIMITS].node : NULL);
    config->map->ignore_unknown_units = fields[TOP_UNKNOWN_UNIT].choice == UNKNOWN_UNIT_IGNORE;
    if (fields[TOP_DEVICES].valid)
        read_devices(config->map, fields[TOP_DEVICES].node);

    if (fields[TOP_ACCESS].valid)
        read_access(config, fields[TOP_ACCESS].node);
    else if (fields[TOP_LISTEN].valid)
        warn_if_any_is_on_a_bus(config, fields[TOP_LISTEN].node);
    read_http(config, &fields[TOP_HTTP]);
    read_mqtt(config, &fields[TOP_MQTT]);

    if (problems_have_errors(node_problems(root)))
        return;
    if (map_finish(config->map) < 0) {
        node_problems(root)->out_of_memory = true;
        return;
    }
    set_broker_name(config);
    if (fields[TOP_DEVICES].valid)
        check_feeds(config, fields[fields[TOP_MQTT].valid ? TOP_MQTT : TOP_DEVICES].node);
}
