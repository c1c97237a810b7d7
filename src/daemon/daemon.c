#include "daemon/daemon.h"

#include "daemon/libevent_memory.h"
#include "daemon/systemd.h"

void daemon_clear(struct daemon *daemon)
{
    api_freep(&daemon->api);
    server_freep(&daemon->server);
    mqtt_freep(&daemon->mqtt);
    upstreams_freep(&daemon->upstreams);
    generators_freep(&daemon->generators);
    store_freep(&daemon->store);
    change_log_freep(&daemon->change_log);
    log_limiter_freep(&daemon->log_limiter);
    event_base_freep(&daemon->base);
}

struct phrase daemon_describe(const struct daemon *daemon)
{
    const struct map *map = daemon->config->map;
    size_t n_points = map_count_points(map);

    return phrase_format("%zu device%s, %zu point%s, on %s", map->n_devices, plural(map->n_devices),
                         n_points, plural(n_points), server_format_listeners(daemon->server).text);
}

void daemon_notify(const struct daemon *daemon, const char *state)
{
    size_t n_clients = server_count_connections(daemon->server);

    systemd_notify("%s\nSTATUS=Serving %s; %zu client%s%s%s", state, daemon_describe(daemon).text,
                   n_clients, plural(n_clients),
                   daemon->reload_error.text[0] ? "; the last reload failed: " : "",
                   daemon->reload_error.text);
}

static void on_libevent_message(int severity, const char *message)
{
    if (severity >= EVENT_LOG_WARN)
        log_warning("libevent: %s", message);
}

bool daemon_init(struct daemon *daemon)
{
    const char *folder = daemon->options->state_folder;

    libevent_memory_install();
    event_set_log_callback(on_libevent_message);
    daemon->base = event_base_new();
    if (daemon->base) {
        daemon->log_limiter = log_limiter_new(daemon->base);
        daemon->change_log = change_log_new(daemon->base, daemon->log_limiter);
        daemon->store = store_new(daemon->base, folder ? folder : daemon->state_folder.text);
        daemon->generators = generators_new(daemon->base);
    }
    if (daemon->log_limiter && daemon->store)
        daemon->mqtt = mqtt_new(daemon->base, store_commit_queue(daemon->store),
                                daemon->log_limiter, &daemon->broker_status);
    if (daemon->change_log && daemon->generators && daemon->mqtt)
        daemon->server =
            server_new(daemon->base, store_commit_queue(daemon->store), daemon->log_limiter);
    if (daemon->server)
        daemon->upstreams = upstreams_new(daemon->base, &daemon->server->dispatcher);
    return daemon->upstreams != NULL;
}

bool daemon_create_api(struct daemon *daemon, struct api_reloader reloader)
{
    struct api_dependencies dependencies = {
        .server = daemon->server,
        .config_path = daemon->options->config_path,
        .broker = &daemon->broker_status,
        .upstreams = daemon->upstreams,
        .commits = store_commit_times(daemon->store),
        .store = daemon->store,
    };

    daemon->api = api_new(dependencies, reloader);
    if (!daemon->api)
        log_error("cannot start the API: out of memory");
    return daemon->api != NULL;
}
