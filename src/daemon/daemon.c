#include "daemon/daemon.h"

#include <signal.h>
#include <sys/param.h>

#include "api/api.h"
#include "api/control.h"
#include "daemon/changes.h"
#include "daemon/service.h"
#include "net/socket.h"
#include "util/control_path.h"
#include "util/descriptors.h"
#include "util/events.h"
#include "util/log.h"
#include "version.h"

enum {
    OWN_DESCRIPTORS = 32 + HTTP_CONNECTIONS_MAX
}; /* besides listeners and Modbus clients */

static const int handled_signals[] = { SIGTERM, SIGINT, SIGHUP };

struct daemon {
    const struct config *config;
    struct event_base *base;
    struct incidents *incidents;
    struct changes *changes;
    struct server *server;
    struct control control;
    struct api *api;
    struct event *signals[ARRAY_SIZE(handled_signals)];
    struct event *watchdog;
};

static void daemon_clear(struct daemon *daemon)
{
    for (size_t i = 0; i < ARRAY_SIZE(daemon->signals); i++)
        event_freep(&daemon->signals[i]);
    event_freep(&daemon->watchdog);
    control_clear(&daemon->control);
    api_freep(&daemon->api);
    server_freep(&daemon->server);
    changes_freep(&daemon->changes);
    incidents_freep(&daemon->incidents);
    event_base_freep(&daemon->base);
}

static struct phrase describe(const struct daemon *daemon)
{
    const struct map *map = daemon->config->map;
    size_t n_points = map_count_points(map);

    return phrase_format("%zu device%s, %zu point%s, on %s", map->n_devices, plural(map->n_devices),
                         n_points, plural(n_points), server_format_listeners(daemon->server).text);
}

static void notify(const struct daemon *daemon, const char *state)
{
    size_t n_clients = server_count_connections(daemon->server);

    service_notify("%s\nSTATUS=Serving %s; %zu client%s", state, describe(daemon).text, n_clients,
                   plural(n_clients));
}

static void on_watchdog(evutil_socket_t fd, short events, void *daemon)
{
    notify(daemon, "WATCHDOG=1");
}

static void on_signal(evutil_socket_t number, short events, void *context)
{
    struct daemon *daemon = context;

    if (number == SIGHUP) {
        log_warning("ignoring SIGHUP: restart modbusd to apply a changed config");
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
    struct timeval interval = usec_to_timeval(service_watchdog_interval());

    if (!timerisset(&interval))
        return true;
    daemon->watchdog = event_new(daemon->base, -1, EV_PERSIST, on_watchdog, daemon);
    return daemon->watchdog && event_add(daemon->watchdog, &interval) == 0;
}

static bool create_loop(struct daemon *daemon)
{
    const struct config *config = daemon->config;
    size_t max_connections = make_room_for_connections(config);
    struct connection_limits limits = {
        .idle_timeout = config->idle_timeout,
        .frame_timeout = config->frame_timeout,
        .keepalive = config->keepalive,
    };

    event_set_log_callback(on_libevent_message);
    daemon->base = event_base_new();
    if (daemon->base)
        daemon->incidents = incidents_new(daemon->base);
    if (daemon->incidents)
        daemon->changes = changes_new(daemon->base, config->map, daemon->incidents);
    if (daemon->changes)
        daemon->server =
            server_new(daemon->base, config->map, daemon->incidents, max_connections, limits);
    if (daemon->server && watch_signals(daemon) && start_watchdog(daemon))
        return true;

    log_error("cannot set up the event loop: out of memory or file descriptors");
    return false;
}

static bool open_listener(struct server *server, const struct endpoint *wanted)
{
    const struct endpoint *inherited = server_find_overlap(server, wanted);

    if (!inherited) {
        int fd = socket_listen(wanted);
        return fd >= 0 && server_add_listener(server, fd);
    }
    if (endpoint_is_wildcard(inherited) != endpoint_is_wildcard(wanted))
        log_warning("listening on %s, as the socket unit says, and not on %s, as the config does; "
                    "make ListenStream= and listen agree",
                    endpoint_format(inherited).text, endpoint_format(wanted).text);
    return true;
}

static bool open_listeners(struct daemon *daemon)
{
    const struct config *config = daemon->config;
    int n_inherited = service_adopt_sockets(daemon->server);

    if (n_inherited < 0)
        return false;
    if (n_inherited > 0 && config->listen_is_default)
        return true;

    for (size_t i = 0; i < config->n_listen; i++) {
        if (!open_listener(daemon->server, &config->listen[i]))
            return false;
    }
    return true;
}

/* Only a socket that was asked for is vital: a second daemon may run beside the first without one.
 */
static bool open_api(struct daemon *daemon, const struct options *options)
{
    const char *chosen = options->control_path;
    struct phrase error;
    int fd = control_open(&daemon->control, chosen ? chosen : control_path_for_daemon().text,
                          !chosen, &error);

    if (fd < 0) {
        log_entry(chosen ? LOG_LEVEL_ERROR : LOG_LEVEL_WARNING, (struct log_fields){ 0 },
                  "%s. %sChoose another with --control.", error.text,
                  chosen ? "" : "Going on without it, so modbusctl can't reach this daemon. ");
        return !chosen;
    }

    daemon->api = api_new(fd, daemon->server, options->config_path);
    if (!daemon->api)
        log_error("cannot start the API: out of memory");
    return daemon->api != NULL;
}

static bool serve(const struct config *config, const struct options *options)
{
    CLEANUP(daemon_clear) struct daemon daemon = { .config = config };

    if (!create_loop(&daemon) || !open_listeners(&daemon) || !open_api(&daemon, options))
        return false;
    descriptors_hold_spare();

    log_entry(LOG_LEVEL_INFO, (struct log_fields){ .event = "ready" },
              "modbusd " MODBUSD_VERSION " is serving %s", describe(&daemon).text);
    notify(&daemon, "READY=1");

    int result = event_base_dispatch(daemon.base);
    service_notify("STOPPING=1\nSTATUS=Stopped");
    if (result < 0)
        log_error("the event loop failed");
    return result >= 0;
}

bool daemon_run(const struct config *config, const struct options *options)
{
    int result = log_start_writer();
    if (result < 0) {
        log_error("cannot start the log writer: %s", strerror(-result));
        return false;
    }

    bool succeeded = serve(config, options);
    log_close();
    return succeeded;
}
