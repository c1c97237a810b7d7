#include "daemon/reload/setting_changes.h"

static void compare_setting(struct notes *changed, const char *key, const char *before,
                            const char *after)
{
    if (strcmp(before, after) != 0)
        notes_add(changed, "%s %s -> %s", key, before, after);
}

static void compare_seconds(struct notes *changed, const char *key, usec_t before, usec_t after)
{
    if (before != after)
        notes_add(changed, "%s %g -> %g", key, usec_to_seconds(before), usec_to_seconds(after));
}

static void compare_reply_delay(struct notes *changed, const struct config *before,
                                const struct listener_settings *listener)
{
    for (const struct listener_settings *old = before->listen;
         old < before->listen + before->n_listen; old++) {
        if (old->reply_delay != listener->reply_delay && listeners_have_same_address(old, listener))
            compare_seconds(changed,
                            phrase_format("listener %s: reply_delay", listener->serial.path).text,
                            old->reply_delay, listener->reply_delay);
    }
}

static struct phrase describe_http(const struct http_settings *http_settings)
{
    return http_settings ? endpoint_format(&http_settings->endpoint) : phrase_format("off");
}

void setting_changes_list(struct notes *changed, const struct config *before,
                          const struct config *after)
{
    if (before->max_connections != after->max_connections)
        notes_add(changed, "max_connections %zu -> %zu", before->max_connections,
                  after->max_connections);
    compare_seconds(changed, "idle_timeout", before->idle_timeout, after->idle_timeout);
    compare_seconds(changed, "frame_timeout", before->frame_timeout, after->frame_timeout);
    compare_seconds(changed, "keepalive", before->keepalive, after->keepalive);
    for (size_t i = 0; i < after->n_listen; i++)
        compare_reply_delay(changed, before, &after->listen[i]);

    compare_setting(changed, "http", describe_http(before->http_settings).text,
                    describe_http(after->http_settings).text);
    if (before->http_settings && after->http_settings &&
        strcmp(before->http_settings->token, after->http_settings->token) != 0)
        notes_add(changed, "the http token");
    compare_setting(changed, "mqtt", before->broker ? before->map->broker.text : "off",
                    after->broker ? after->map->broker.text : "off");
    if (before->broker && after->broker &&
        memcmp(before->broker, after->broker, sizeof(*before->broker)) != 0)
        notes_add(changed, "the mqtt settings, so modbusd connects again");
}
