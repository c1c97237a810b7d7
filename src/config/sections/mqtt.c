#include "config/sections/mqtt.h"

#include <stdio.h>

#include "config/named_files.h"
#include "sources/mqtt/settings.h"
#include "version.h"

enum {
    MQTT_PORT = 1883,
    MQTT_TLS_PORT = 8883,
    FILE_SIZE_MAX = 4 * 1024 * 1024,
};

enum {
    BROKER_HOST,
    BROKER_PORT,
    BROKER_PREFIX,
    BROKER_CLIENT_ID,
    BROKER_USERNAME,
    BROKER_PASSWORD_FILE,
    BROKER_CA,
    BROKER_ACCEPT_SET,
    BROKER_CONFIRM_SET,
    BROKER_KEEPALIVE,
    BROKER_KEY_COUNT,
};

static const struct key broker_keys[BROKER_KEY_COUNT] = {
    [BROKER_HOST] = { .name = "host", .type = KEY_TEXT, .min = 1, .max = BROKER_TEXT_MAX },
    [BROKER_PORT] = { .name = "port", .type = KEY_INTEGER, .min = 1, .max = UINT16_MAX },
    [BROKER_PREFIX] = { .name = "prefix", .type = KEY_TEXT, .min = 1, .max = BROKER_TEXT_MAX },
    [BROKER_CLIENT_ID] = { .name = "client_id", .type = KEY_NAME },
    [BROKER_USERNAME] = { .name = "username", .type = KEY_TEXT, .min = 1, .max = BROKER_TEXT_MAX },
    [BROKER_PASSWORD_FILE] = { .name = "password_file",
                               .type = KEY_TEXT,
                               .min = 1,
                               .max = PATH_MAX },
    [BROKER_CA] = { .name = "ca", .type = KEY_TEXT, .min = 1, .max = PATH_MAX },
    [BROKER_ACCEPT_SET] = { .name = "accept_set", .type = KEY_BOOL },
    [BROKER_CONFIRM_SET] = { .name = "confirm_set", .type = KEY_BOOL },
    [BROKER_KEEPALIVE] = { .name = "keepalive",
                           .type = KEY_INTEGER,
                           .min = 5,
                           .max = 3600,
                           .default_value = 15 },
};

static void copy_text(char text[static BROKER_TEXT_MAX + 1], const struct field *field,
                      const char *default_text)
{
    snprintf(text, BROKER_TEXT_MAX + 1, "%s", field->valid ? field->text : default_text);
}

static void check_texts(const struct mqtt_settings *broker, const struct field *fields)
{
    const char *prefix = broker->prefix;
    struct endpoint unused;

    if (strpbrk(broker->host, ":/ ") && !endpoint_from_address(&unused, broker->host, 0))
        node_expected(fields[BROKER_HOST].node,
                      "a host name or an address, with no scheme and no port");
    if (source_check_topic(prefix) || *prefix == '$' || prefix[strlen(prefix) - 1] == '/')
        node_expected(fields[BROKER_PREFIX].node,
                      "the start of a topic, with no + or #, no $ before it and no / after it");
    if (fields[BROKER_PASSWORD_FILE].valid && !fields[BROKER_USERNAME].node)
        node_expected(fields[BROKER_PASSWORD_FILE].node, "a username with it");
}

static void read_ca(struct mqtt_settings *broker, const struct node *node)
{
    CLEANUP(text_file_clear) struct text_file file = { 0 };
    CLEANUP(freep) char *path = node_copy_path(node);

    if (!path || !node_read_file(node, &file, FILE_SIZE_MAX))
        return;
    if (!strstr(buffer_text(&file.text), "-----BEGIN CERTIFICATE-----"))
        node_expected(node, "a file of certificates in PEM form");
    snprintf(broker->ca, sizeof(broker->ca), "%s", path);
}

void read_mqtt(struct config *config, const struct field *mqtt)
{
    struct field fields[BROKER_KEY_COUNT];

    if (!mqtt->valid)
        return;
    if (!MODBUSD_HAS_MQTT)
        node_expected(mqtt->node, "none: this modbusd was built without MQTT");
    keys_read(mqtt->node, broker_keys, BROKER_KEY_COUNT, fields);

    struct mqtt_settings *broker = config->broker = calloc(1, sizeof(*broker));
    node_problems(mqtt->node)->out_of_memory |= !broker;
    if (!broker)
        return;

    copy_text(broker->host, &fields[BROKER_HOST], "localhost");
    copy_text(broker->prefix, &fields[BROKER_PREFIX], "modbusd");
    copy_text(broker->client_id, &fields[BROKER_CLIENT_ID], "");
    copy_text(broker->username, &fields[BROKER_USERNAME], "");
    broker->port = fields[BROKER_PORT].valid ? (int)fields[BROKER_PORT].integer
                   : fields[BROKER_CA].valid ? MQTT_TLS_PORT
                                             : MQTT_PORT;
    broker->keepalive = (int)fields[BROKER_KEEPALIVE].integer;
    broker->accept_set = fields[BROKER_ACCEPT_SET].flag;
    broker->confirm_set = fields[BROKER_CONFIRM_SET].flag;

    if (broker->confirm_set && !broker->accept_set && !field_is_wrong(&fields[BROKER_ACCEPT_SET]))
        node_warning(fields[BROKER_CONFIRM_SET].node,
                     "found confirm_set = true, expected accept_set = true with it: there is "
                     "nothing to confirm");
    check_texts(broker, fields);
    if (fields[BROKER_PASSWORD_FILE].valid)
        node_read_secret(fields[BROKER_PASSWORD_FILE].node, broker->password,
                         sizeof(broker->password));
    if (fields[BROKER_CA].valid)
        read_ca(broker, fields[BROKER_CA].node);
}

void check_feeds(const struct config *config, const struct node *node)
{
    const struct sources *sources = &config->map->sources;

    if (!config->broker && sources->n_fed > 0)
        node_warning(node, "found no mqtt at the top level, expected a broker to feed %s",
                     point_format_name(sources->fed[0]).text);

    /* What the daemon publishes would come back to it, and be taken for new values. */
    for (size_t i = 0; config->broker && i < sources->n_fed; i++) {
        const char *topic = sources->fed[i]->source->topic;
        if (mqtt_settings_own_topic(config->broker, config->map, topic))
            node_error(node,
                       "found that %s is fed from %s, expected a topic that is not modbusd's own; "
                       "choose another, or another prefix",
                       point_format_name(sources->fed[i]).text, topic);
    }
}

void check_command_topics(const struct config *config, const struct node *node)
{
    struct map_cursor cursor = { 0 };

    for (const struct point *point;
         config->map->n_commanded > 0 && (point = map_next_point(config->map, &cursor));) {
        if (!point->command_topic)
            continue;
        if (!config->broker) {
            node_warning(node,
                         "found no mqtt at the top level, expected a broker: without one, every "
                         "write to %s is refused",
                         point_format_name(point).text);
            return;
        }
        if (mqtt_settings_own_topic(config->broker, config->map, point->command_topic))
            node_error(node,
                       "found that %s has the command topic %s, expected a topic that is not "
                       "modbusd's own; choose another, or another prefix",
                       point_format_name(point).text, point->command_topic);
    }
}

void set_broker_name(const struct config *config)
{
    struct map *map = config->map;

    if (!config->broker)
        return;
    map->broker = phrase_format("%s:%d", config->broker->host, config->broker->port);
    for (size_t i = 0; i < map->sources.n_fed; i++)
        map->sources.fed[i]->source->broker = map->broker.text;
}
