#include "daemon/reload/upstream_changes.h"

#include "daemon/remote_text.h"

static const struct upstream_settings *find_upstream(const struct config *config, const char *name)
{
    for (size_t i = 0; i < config->n_upstreams; i++) {
        if (strcmp(config->upstreams[i].name, name) == 0)
            return &config->upstreams[i];
    }
    return NULL;
}

/* All that it takes a new link to change. */
static struct phrase describe_link(const struct upstream_settings *settings)
{
    struct phrase phrase = upstream_format_address(settings);

    if (transport_is_serial(settings->transport))
        phrase_append(&phrase, " at %s", serial_settings_format(&settings->serial).text);
    phrase_append(&phrase, "%s%s%s%s", transport_label(settings->transport),
                  settings->serial.rs485 ? ", rs485" : "", settings->serial.echo ? ", echo" : "",
                  settings->checks_transaction ? "" : ", no check_transaction");
    return phrase;
}

static void compare_seconds(struct notes *lines, const char *owner, const char *key, usec_t before,
                            usec_t after)
{
    if (before != after)
        notes_add(lines, "%s: %s %g -> %g", owner, key, usec_to_seconds(before),
                  usec_to_seconds(after));
}

static void compare_counts(struct notes *lines, const char *owner, const char *key, uint32_t before,
                           uint32_t after)
{
    if (before != after)
        notes_add(lines, "%s: %s %u -> %u", owner, key, before, after);
}

static void compare_upstreams(struct notes *lines, const struct upstream_settings *before,
                              const struct upstream_settings *after)
{
    struct phrase owner = phrase_format("upstream %s", after->name);

    if (!upstreams_share_link(before, after))
        notes_add(lines, "%s: %s -> %s, so modbusd connects again", owner.text,
                  describe_link(before).text, describe_link(after).text);
    compare_seconds(lines, owner.text, "timeout", before->timeout, after->timeout);
    compare_seconds(lines, owner.text, "pause", before->pause, after->pause);
    compare_seconds(lines, owner.text, "connect_delay", before->connect_delay,
                    after->connect_delay);
}

static void compare_remotes(struct notes *lines, const char *owner, const struct remote *before,
                            const struct remote *after)
{
    if (strcmp(remote_format(before).text, remote_format(after).text) != 0)
        notes_add(lines, "%s: %s -> %s", owner, remote_format(before).text,
                  remote_format(after).text);
    if (!before || !after || before->is_polled != after->is_polled)
        return;
    compare_seconds(lines, owner, "cache", before->cache, after->cache);
    compare_seconds(lines, owner, "period", before->period, after->period);
    compare_counts(lines, owner, "max_read", before->max_read, after->max_read);
    compare_counts(lines, owner, "max_gap", before->max_gap, after->max_gap);
}

void upstream_changes_list(struct notes *lines, const struct config *before,
                           const struct config *after)
{
    for (size_t i = 0; i < before->n_upstreams; i++) {
        if (!find_upstream(after, before->upstreams[i].name))
            notes_add(lines, "upstream %s: removed", before->upstreams[i].name);
    }
    for (size_t i = 0; i < after->n_upstreams; i++) {
        const struct upstream_settings *upstream = &after->upstreams[i];
        const struct upstream_settings *old = find_upstream(before, upstream->name);

        if (old)
            compare_upstreams(lines, old, upstream);
        else
            notes_add(lines, "upstream %s: added, to %s", upstream->name,
                      describe_link(upstream).text);
    }
    for (size_t i = 0; i < after->map->n_devices; i++) {
        const struct device *device = after->map->devices[i];
        const struct device *old = map_device_named(before->map, device->name);

        if (old)
            compare_remotes(lines, device->name, old->remote, device->remote);
    }
}
