#include "daemon/reload/diff.h"

#include <sys/param.h>

#include "daemon/reload/device_changes.h"
#include "daemon/reload/listener_changes.h"
#include "daemon/reload/setting_changes.h"
#include "daemon/reload/upstream_changes.h"

static uint64_t count_closed(const struct server *server)
{
    return server->pool.closes.counts[CLOSE_DENIED];
}

bool reload_diff_begin(struct reload_diff *diff, const struct server *server)
{
    listener_changes_snapshot(&diff->listeners, server);
    diff->n_closed = count_closed(server);
    return !diff->listeners.failed;
}

/* Rules know listeners by their places in the list, whatever addresses those have. */
static bool listeners_have_shifted(const struct config *before, const struct config *after)
{
    for (size_t i = 0; i < MIN(before->n_listen, after->n_listen); i++) {
        if (before->listen[i].transport != after->listen[i].transport ||
            !listeners_have_same_address(&before->listen[i], &after->listen[i]))
            return true;
    }
    return false;
}

static void warn_of_loss(void *context, const struct client *client)
{
    struct reload_diff *diff = context;
    struct client_usage client_usage = {
        .address = &client->address,
        .usage = &client->usage,
        .grant = &client->grant,
        .old_units = routing_table(&diff->losses.old->routing, client->old_listen_index)->devices,
        .next_units = client_units(client, diff->losses.next)
    };

    losses_list(&diff->warnings, &diff->losses, &client_usage);
}

void reload_diff_finish(struct reload_diff *diff, const struct server *server,
                        const struct config *before, const struct config *after)
{
    uint64_t n_closed = count_closed(server) - diff->n_closed;

    listener_changes_list(diff->changed, &diff->warnings, &diff->listeners, server);
    setting_changes_list(diff->changed, before, after);
    upstream_changes_list(diff->changed, before, after);
    device_changes_list(diff->changed, before, after);
    if (!diff->losses.rules_differ && after->map->access.names_listeners &&
        listeners_have_shifted(before, after)) {
        diff->losses.rules_differ = true;
        notes_add(diff->changed, "the listeners that the access rules name");
    }
    if (n_closed > 0)
        notes_add(&diff->warnings, "the new config has closed %zu connection%s; the log says why",
                  (size_t)n_closed, plural((size_t)n_closed));
    server_visit_clients(server, warn_of_loss, diff);
}

void reload_diff_clear(struct reload_diff *diff)
{
    losses_clear(&diff->losses);
    buffer_clear(&diff->listeners);
    notes_clear(&diff->warnings);
}
