#include "config/sections/upstreams.h"

#include <stdio.h>

#include "config/sections/serial.h"

enum {
    TCP_TIMEOUT_SECONDS = 5,
    SERIAL_TIMEOUT_SECONDS = 1,
    WAIT_SECONDS_MAX = 600,
};

enum {
    UPSTREAM_NAME,
    UPSTREAM_PROTOCOL,
    UPSTREAM_TIMEOUT,
    UPSTREAM_PAUSE,
    UPSTREAM_CONNECT_DELAY,
    UPSTREAM_CHECK_TRANSACTION,
    UPSTREAM_HOST,
    UPSTREAM_PORT,
    UPSTREAM_SERIAL,
    UPSTREAM_KEY_COUNT = UPSTREAM_SERIAL + SERIAL_KEY_COUNT,
};

static const char *const protocol_names[] = { "tcp", "rtu-over-tcp", "rtu", NULL };
static const enum transport protocols[] = { TRANSPORT_TCP, TRANSPORT_RTU_OVER_TCP, TRANSPORT_RTU };

static const struct key upstream_keys[UPSTREAM_KEY_COUNT] = {
    [UPSTREAM_NAME] = { .name = "name", .type = KEY_NAME, .required = true },
    [UPSTREAM_PROTOCOL] = { .name = "protocol", .type = KEY_CHOICE, .choices = protocol_names },
    [UPSTREAM_TIMEOUT] = { .name = "timeout",
                           .type = KEY_PERIOD,
                           .min = SECONDS_MIN,
                           .max = WAIT_SECONDS_MAX },
    [UPSTREAM_PAUSE] = { .name = "pause",
                         .type = KEY_SECONDS,
                         .min = SECONDS_MIN,
                         .max = WAIT_SECONDS_MAX },
    [UPSTREAM_CONNECT_DELAY] = { .name = "connect_delay",
                                 .type = KEY_SECONDS,
                                 .min = SECONDS_MIN,
                                 .max = WAIT_SECONDS_MAX },
    [UPSTREAM_CHECK_TRANSACTION] = { .name = "check_transaction", .type = KEY_BOOL },
    [UPSTREAM_HOST] = { .name = "host", .type = KEY_TEXT, .min = 1, .max = UPSTREAM_HOST_MAX },
    [UPSTREAM_PORT] = { .name = "port",
                        .type = KEY_INTEGER,
                        .min = 1,
                        .max = UINT16_MAX,
                        .default_value = MODBUS_TCP_PORT },
    [UPSTREAM_SERIAL] = SERIAL_KEYS,
};

static bool suits(int key, enum transport transport)
{
    if (key == UPSTREAM_CHECK_TRANSACTION)
        return !transport_is_rtu(transport);
    if (key == UPSTREAM_SERIAL + SERIAL_ECHO)
        return transport_is_rtu(transport);
    return transport_is_serial(transport) == (key >= UPSTREAM_SERIAL);
}

/* Each key must suit the protocol, and the one that says where the device is must be there. */
static void check_keys(enum transport transport, const struct node *node,
                       const struct field *fields)
{
    int needed = transport_is_serial(transport) ? UPSTREAM_SERIAL + SERIAL_PATH : UPSTREAM_HOST;

    for (int key = UPSTREAM_CHECK_TRANSACTION; key < UPSTREAM_KEY_COUNT; key++) {
        if (fields[key].valid && !suits(key, transport))
            node_expected(fields[key].node, "protocol = \"%s\" with it",
                          transport_names[key >= UPSTREAM_SERIAL ? TRANSPORT_RTU : TRANSPORT_TCP]);
    }
    if (!fields[needed].node && !node_may_be_incomplete(node))
        node_error(node, "found no %s, expected that key with protocol = \"%s\"",
                   upstream_keys[needed].name, transport_names[transport]);
}

static bool is_host(const char *text)
{
    static const char letters[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_";
    struct endpoint address;

    if (endpoint_from_address(&address, text, 0))
        return !endpoint_is_wildcard(&address);

    /* The resolver would take 192.168.1.050 for octal, and 192.168.150 for 192.168.0.150. */
    return text[strspn(text, letters)] == '\0' && text[strspn(text, "0123456789.")] != '\0';
}

static void read_address(struct upstream_settings *settings, const struct field *fields)
{
    const struct field *host = &fields[UPSTREAM_HOST];

    if (transport_is_serial(settings->transport)) {
        read_serial(&settings->serial, &fields[UPSTREAM_SERIAL]);
        return;
    }
    settings->port = (uint16_t)fields[UPSTREAM_PORT].integer;
    settings->serial.echo = fields[UPSTREAM_SERIAL + SERIAL_ECHO].flag;
    if (host->valid && is_host(host->text))
        snprintf(settings->host, sizeof(settings->host), "%s", host->text);
    else if (host->valid)
        node_expected(
            host->node,
            "a host name or an address, with no scheme and no port; " ENDPOINT_ADDRESS_RULES);
}

static void read_upstream(struct upstream_settings *settings, const struct node *node)
{
    struct field fields[UPSTREAM_KEY_COUNT];

    if (!keys_read(node, upstream_keys, UPSTREAM_KEY_COUNT, fields))
        return;

    enum transport transport = protocols[fields[UPSTREAM_PROTOCOL].choice];
    usec_t usual_timeout =
        (transport_is_serial(transport) ? SERIAL_TIMEOUT_SECONDS : TCP_TIMEOUT_SECONDS) *
        USEC_PER_SECOND;
    const struct field *check = &fields[UPSTREAM_CHECK_TRANSACTION];

    *settings = (struct upstream_settings){
        .transport = transport,
        .checks_transaction = !check->valid || check->flag,
        .timeout =
            fields[UPSTREAM_TIMEOUT].valid ? fields[UPSTREAM_TIMEOUT].duration : usual_timeout,
        .pause = fields[UPSTREAM_PAUSE].duration,
        .connect_delay = fields[UPSTREAM_CONNECT_DELAY].duration,
    };
    if (fields[UPSTREAM_NAME].valid)
        snprintf(settings->name, sizeof(settings->name), "%s", fields[UPSTREAM_NAME].text);
    if (!field_is_wrong(&fields[UPSTREAM_PROTOCOL]))
        check_keys(transport, node, fields);
    read_address(settings, fields);
}

static bool is_repeated(const char *text, const char *earlier)
{
    return text[0] != '\0' && strcmp(text, earlier) == 0;
}

static void check_unique(const struct config *config, size_t index, const struct node *list)
{
    const struct upstream_settings *own = &config->upstreams[index];
    const struct node *node = node_child(list, index);
    const char *path = own->serial.path;

    for (size_t i = 0; i < index; i++) {
        if (is_repeated(own->name, config->upstreams[i].name))
            node_error(node,
                       "found the upstream name \"%s\" again, expected it once; it is taken at %s",
                       own->name, node_format_location(node_child(list, i), node).text);
        else if (is_repeated(path, config->upstreams[i].serial.path))
            node_error(node,
                       "found the path %s again, expected one upstream for all devices on a line; "
                       "it is taken at %s",
                       text_excerpt(path, strlen(path)).text,
                       node_format_location(node_child(list, i), node).text);
    }
    for (size_t i = 0; i < config->n_listen; i++) {
        if (is_repeated(path, config->listen[i].serial.path))
            node_error(node, "found the path %s, which a listener has too, expected another port",
                       text_excerpt(path, strlen(path)).text);
    }
}

void read_upstreams(struct config *config, const struct node *list)
{
    struct problems *problems = node_problems(list);

    config->upstreams = calloc(node_length(list) + 1, sizeof(*config->upstreams));
    problems->out_of_memory |= !config->upstreams;
    config->n_upstreams = config->upstreams ? node_length(list) : 0;
    for (size_t i = 0; i < config->n_upstreams && !problems_overflow(problems); i++) {
        read_upstream(&config->upstreams[i], node_child(list, i));
        check_unique(config, i, list);
    }
}

static void warn_if_address_is_taken(const struct config *config, size_t index,
                                     const struct node *node)
{
    const struct upstream_settings *own = &config->upstreams[index];
    const struct upstream_settings *other = config->upstreams;

    while (other < own && !(is_repeated(own->host, other->host) && own->port == other->port))
        other++;
    if (other < own)
        node_warning(node,
                     "found the address of the upstream %s again, expected one upstream for it: "
                     "each makes a connection of its own",
                     other->name);
}

void warn_about_upstreams(const struct config *config, const struct node *list)
{
    bool is_used[UPSTREAMS_MAX] = { false };

    for (size_t i = 0; i < config->map->n_devices; i++) {
        if (config->map->devices[i]->remote)
            is_used[config->map->devices[i]->remote->upstream] = true;
    }
    for (size_t i = 0; i < config->n_upstreams; i++) {
        if (!is_used[i])
            node_warning(node_child(list, i),
                         "found that no device uses the upstream %s, expected one with forward or "
                         "poll",
                         config->upstreams[i].name);
        else
            warn_if_address_is_taken(config, i, node_child(list, i));
    }
}
