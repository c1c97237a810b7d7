#include "daemon/apply.h"

#include <sys/param.h>

#include "daemon/systemd.h"
#include "formula/formulas.h"
#include "map/write/expiry.h"
#include "util/clock.h"
#include "util/descriptors.h"

/* The descriptors that are needed besides those of listeners and Modbus clients. */
enum {
    OWN_DESCRIPTORS = 32 + CONTROL_CONNECTIONS_MAX + HTTP_TCP_CONNECTIONS_MAX + TLS_HANDSHAKES_MAX
};

/* Returns how many connections there are descriptors for. */
static size_t make_room_for_connections(const struct config *config)
{
    size_t own = OWN_DESCRIPTORS + config->n_listen + config->n_upstreams * LINK_DESCRIPTORS;
    size_t limit = descriptors_raise_limit(config->max_connections + own);
    size_t room = limit - MIN(own, limit / 2);

    if (room >= config->max_connections)
        return config->max_connections;

    log_warning("max_connections is %zu, but the limit of %zu open files leaves room for %zu; "
                "raise it with LimitNOFILE= or ulimit -n",
                config->max_connections, limit, room);
    return room;
}

static bool listen_for_modbus(struct daemon *daemon, const struct config *config,
                              struct phrase *error)
{
    size_t count = config->n_listen;
    const struct listener *listener;

    /* The command line doesn't change, and its port 0 would be another port each time. */
    if (daemon->config && daemon->options->n_listen > 0)
        return true;

    TAILQ_FOREACH(listener, &daemon->server->listeners.list, link)
        count = listener->from_unit && !listener->udp && config->listen_is_default ? 0 : count;
    if (!server_listen(daemon->server, config->listen, count, error))
        return false;
    systemd_store_listeners(daemon->server);
    return true;
}

bool apply_listeners(struct daemon *daemon, const struct config *config, struct phrase *error)
{
    bool listens = api_prepare_tcp_listener(daemon->api, config->http_settings, error) &&
                   listen_for_modbus(daemon, config, error);

    if (!listens)
        api_drop_prepared_tcp_listener(daemon->api);
    return listens;
}

/* Warns once, and again only if a reload in between had ended the cause. */
static void warn_if_open_to_all(struct daemon *daemon)
{
    const struct listener *listener;
    bool open = false;

    TAILQ_FOREACH(listener, &daemon->server->listeners.list, link)
        open |= !daemon->config->map->access.enforced && !endpoint_is_loopback(&listener->endpoint);
    if (open && !daemon->is_open_to_all)
        log_entry(LOG_LEVEL_WARNING, (struct log_fields){ .event = "config" },
                  "there are no access rules, so every client that can connect may read and write; "
                  "see `access` in modbusd.conf(5)");
    daemon->is_open_to_all = open;
}

void apply_to_server(struct daemon *daemon, const struct config *config)
{
    server_configure(daemon->server, config->map, make_room_for_connections(config),
                     (struct connection_limits){
                         .idle_timeout = config->idle_timeout,
                         .frame_timeout = config->frame_timeout,
                         .keepalive = config->keepalive,
                     });
}

void apply_swap_config(struct daemon *daemon, struct config **exchanged,
                       struct migration *migration)
{
    struct config *config = *exchanged;
    struct config *old = daemon->config;
    usec_t now = clock_now();

    if (old) {
        map_catch_up(old->map, now);
        apply_to_server(daemon, config);
    } else {
        server_reconfigure_listeners(daemon->server);
    }
    migration_apply(migration, config->map, now);
    store_use_map(daemon->store, config->map, migration);
    if (old)
        formulas_migrate(config->map, old->map, migration);
    map_recompute(config->map, now);
    change_log_follow(daemon->change_log, config->map);
    api_change_map(daemon->api);
    api_use_tcp_listener(daemon->api, config->http_settings);
    upstreams_follow(daemon->upstreams, config->map, config->upstreams, config->n_upstreams);
    mqtt_follow(daemon->mqtt, config->map, migration, config->broker);
    generators_follow(daemon->generators, config->map, migration);
    daemon->config = config;
    *exchanged = old;
    warn_if_open_to_all(daemon);
}
