#include "daemon/daemon.h"

#include <signal.h>
#include <sys/param.h>

#include "api/control_path.h"
#include "daemon/config_loader.h"
#include "daemon/handover/handover.h"
#include "daemon/libevent_memory.h"
#include "daemon/loop.h"
#include "daemon/reload/reloader.h"
#include "daemon/systemd.h"
#include "map/expiry.h"
#include "state/folder.h"
#include "util/clock.h"
#include "util/descriptors.h"
#include "version.h"

/* Besides listeners and Modbus clients. */
enum {
    OWN_DESCRIPTORS = 32 + CONTROL_CONNECTIONS_MAX + HTTP_TCP_CONNECTIONS_MAX + TLS_HANDSHAKES_MAX
};

static const int handled_signals[] = { SIGTERM, SIGINT, SIGHUP };

static void daemon_clear(struct daemon *daemon)
{
    for (size_t i = 0; i < ARRAY_SIZE(daemon->signals); i++)
        event_freep(&daemon->signals[i]);
    event_freep(&daemon->watchdog);
    control_socket_clear(&daemon->control);
    if (daemon->store)
        store_stop(daemon->store);
    reloader_freep(&daemon->reloader);
    api_freep(&daemon->api);
    server_freep(&daemon->server);
    mqtt_freep(&daemon->mqtt);
    generators_freep(&daemon->generators);
    store_freep(&daemon->store);
    change_log_freep(&daemon->change_log);
    log_limiter_freep(&daemon->log_limiter);
    event_base_freep(&daemon->base);
    config_loader_freep(&daemon->config);
}

static struct phrase describe(const struct daemon *daemon)
{
    const struct map *map = daemon->config->map;
    size_t n_points = map_count_points(map);

    return phrase_format("%zu device%s, %zu point%s, on %s", map->n_devices, plural(map->n_devices),
                         n_points, plural(n_points), server_format_listeners(daemon->server).text);
}

void daemon_notify(const struct daemon *daemon, const char *state)
{
    size_t n_clients = server_count_connections(daemon->server);

    systemd_notify("%s\nSTATUS=Serving %s; %zu client%s%s%s", state, describe(daemon).text,
                   n_clients, plural(n_clients),
                   daemon->reload_error.text[0] ? "; the last reload failed: " : "",
                   daemon->reload_error.text);
}

static void on_watchdog(evutil_socket_t fd, short events, void *daemon)
{
    daemon_notify(daemon, "WATCHDOG=1");
}

static void on_signal(evutil_socket_t number, short events, void *context)
{
    struct daemon *daemon = context;

    if (number == SIGHUP) {
        reloader_request(daemon->reloader);
        return;
    }
    log_entry(LOG_LEVEL_INFO, (struct log_fields){ .event = "stopping" }, "stopping on %s",
              number == SIGTERM ? "SIGTERM" : "SIGINT");
    event_base_loopbreak(daemon->base);
}

static void on_libevent_message(int severity, const char *message)
{
    if (severity >= EVENT_LOG_WARN)
        log_warning("libevent: %s", message);
}

/* Returns how many connections there are descriptors for. */
static size_t make_room_for_connections(const struct config *config)
{
    size_t own = OWN_DESCRIPTORS + config->n_listen;
    size_t limit = descriptors_raise_limit(config->max_connections + own);
    size_t room = limit - MIN(own, limit / 2);

    if (room >= config->max_connections)
        return config->max_connections;

    log_warning("max_connections is %zu, but the limit of %zu open files leaves room for %zu; "
                "raise it with LimitNOFILE= or ulimit -n",
                config->max_connections, limit, room);
    return room;
}

void daemon_hold_sighup(bool held)
{
    sigset_t hangup;

    sigemptyset(&hangup);
    sigaddset(&hangup, SIGHUP);
    pthread_sigmask(held ? SIG_BLOCK : SIG_UNBLOCK, &hangup, NULL);
}

static bool watch_signals(struct daemon *daemon)
{
    for (size_t i = 0; i < ARRAY_SIZE(handled_signals); i++) {
        daemon->signals[i] = evsignal_new(daemon->base, handled_signals[i], on_signal, daemon);
        if (!daemon->signals[i] || evsignal_add(daemon->signals[i], NULL) < 0)
            return false;
    }
    return true;
}

static bool start_watchdog(struct daemon *daemon)
{
    struct timeval interval = usec_to_timeval(systemd_watchdog_interval());

    if (!timerisset(&interval))
        return true;
    daemon->watchdog = event_new(daemon->base, -1, EV_PERSIST, on_watchdog, daemon);
    return daemon->watchdog && event_add(daemon->watchdog, &interval) == 0;
}

static bool create_loop(struct daemon *daemon)
{
    const char *folder = daemon->options->state_folder;

    libevent_memory_install();
    event_set_log_callback(on_libevent_message);
    daemon->base = event_base_new();
    if (daemon->base) {
        daemon->log_limiter = log_limiter_new(daemon->base);
        daemon->change_log = change_log_new(daemon->base, daemon->log_limiter);
        daemon->store = store_new(daemon->base, folder ? folder : daemon->state_folder.text);
        daemon->reloader = reloader_new(daemon);
        daemon->generators = generators_new(daemon->base);
    }
    if (daemon->log_limiter && daemon->store)
        daemon->mqtt = mqtt_new(daemon->base, store_commit_queue(daemon->store),
                                daemon->log_limiter, &daemon->broker_status);
    if (daemon->change_log && daemon->reloader && daemon->generators && daemon->mqtt)
        daemon->server =
            server_new(daemon->base, store_commit_queue(daemon->store), daemon->log_limiter);
    if (daemon->server && watch_signals(daemon) && start_watchdog(daemon))
        return true;

    log_error("cannot set up the event loop: out of memory or file descriptors");
    return false;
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

bool daemon_listen(struct daemon *daemon, const struct config *config, struct phrase *error)
{
    bool listens = api_prepare_tcp_listener(daemon->api, config->http_settings, error) &&
                   listen_for_modbus(daemon, config, error);

    if (!listens)
        api_drop_prepared_tcp_listener(daemon->api);
    return listens;
}

/* Once, and again only if a reload brings it about anew. */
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

static void configure_server(struct daemon *daemon, const struct config *config)
{
    server_configure(daemon->server, config->map, make_room_for_connections(config),
                     (struct connection_limits){ config->idle_timeout, config->frame_timeout,
                                                 config->keepalive });
}

struct config *daemon_use(struct daemon *daemon, struct config *config, struct migration *migration)
{
    struct config *old = daemon->config;
    usec_t now = clock_now();

    if (old) {
        map_expire(old->map, now);
        configure_server(daemon, config);
    } else {
        server_reconfigure_listeners(daemon->server);
    }
    migration_apply(migration, config->map, now);
    store_use_map(daemon->store, config->map, migration);
    change_log_follow(daemon->change_log, config->map);
    api_change_map(daemon->api);
    api_use_tcp_listener(daemon->api, config->http_settings);
    mqtt_follow(daemon->mqtt, config->map, migration, config->broker);
    generators_follow(daemon->generators, config->map, migration);
    daemon->config = config;
    warn_if_open_to_all(daemon);
    return old;
}

static void request_reload(void *reloader)
{
    reloader_request(reloader);
}

/* Only a socket that was asked for is vital: a second daemon may run without one. */
static bool open_control(struct daemon *daemon)
{
    const char *chosen = daemon->options->control_path;
    struct phrase error;
    int fd = control_socket_open(&daemon->control, chosen ? chosen : control_path_for_daemon().text,
                                 !chosen, &error);

    if (fd < 0) {
        log_entry(chosen ? LOG_LEVEL_ERROR : LOG_LEVEL_WARNING, (struct log_fields){ 0 },
                  "%s. %sChoose another with --control.", error.text,
                  chosen ? "" : "Going on without it, so modbusctl can't reach this daemon. ");
        return !chosen;
    }

    if (api_take_control_socket(daemon->api, fd))
        return true;
    log_error("cannot start the API: out of memory");
    return false;
}

static bool create_api(struct daemon *daemon)
{
    struct api_dependencies dependencies = {
        .server = daemon->server,
        .config_path = daemon->options->config_path,
        .broker = &daemon->broker_status,
        .commits = store_commit_times(daemon->store),
        .store = daemon->store,
    };

    daemon->api = api_new(dependencies, (struct api_reloader){ request_reload, daemon->reloader });
    if (!daemon->api)
        log_error("cannot start the API: out of memory");
    return daemon->api != NULL;
}

static bool restore(struct daemon *daemon, struct map *map)
{
    struct restoration restoration = { .map = map };

    store_restore_now(daemon->store, &restoration);
    notes_log(LOG_LEVEL_WARNING, "storage", "", &restoration.set_aside);
    notes_clear(&restoration.set_aside);
    if (!restoration.succeeded) {
        log_entry(LOG_LEVEL_ERROR, (struct log_fields){ .event = "storage" }, "%s",
                  restoration.error.text);
        systemd_notify("STATUS=%s",
                       text_excerpt(restoration.error.text, strlen(restoration.error.text)).text);
    }
    return restoration.succeeded;
}

/* What the last process handed over is touched last, so that a failure leaves it for the next. */
static bool start(struct daemon *daemon, struct config **config)
{
    CLEANUP(handover_fds_clear) struct handover_fds inherited = { -1, -1 };
    struct phrase error;

    if (!create_loop(daemon))
        return false;
    configure_server(daemon, *config);
    if (!create_api(daemon) || !systemd_inherit_fds(daemon->server, &inherited) ||
        !restore(daemon, (*config)->map))
        return false;
    if (!daemon_listen(daemon, *config, &error)) {
        log_error("%s", error.text);
        return false;
    }
    if (!open_control(daemon))
        return false;

    handover_receive(daemon, TAKE(*config), &inherited);
    descriptors_hold_spare();
    return true;
}

static bool serve(struct config *taken, const struct options *options)
{
    CLEANUP(config_loader_freep) struct config *config = taken;
    CLEANUP(daemon_clear)
    struct daemon daemon = { .options = options, .state_folder = state_folder_for_daemon() };

    if (!start(&daemon, &config))
        return false;

    log_entry(LOG_LEVEL_INFO, (struct log_fields){ .event = "ready" },
              "modbusd " MODBUSD_VERSION " is serving %s", describe(&daemon).text);
    daemon_notify(&daemon, "READY=1");

    daemon_hold_sighup(false);
    bool ran = loop_run(&daemon);
    daemon_hold_sighup(true);
    if (!ran) {
        log_error("the event loop failed");
        return false;
    }

    store_stop(daemon.store);
    systemd_notify("STOPPING=1\nSTATUS=Stopped");
    if (systemd_is_managing())
        handover_send(&daemon);
    return true;
}

bool daemon_run(struct config *config, const struct options *options)
{
    int result = log_start_writer();
    if (result < 0) {
        log_error("cannot start the log writer: %s", strerror(-result));
        config_loader_free(config);
        return false;
    }

    bool succeeded = serve(config, options);
    log_close();
    return succeeded;
}
