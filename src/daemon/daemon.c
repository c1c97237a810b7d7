#include "daemon/daemon.h"

#include <signal.h>

#include "api/control_path.h"
#include "daemon/apply.h"
#include "daemon/config_loader.h"
#include "daemon/handover/handover.h"
#include "daemon/libevent_memory.h"
#include "daemon/loop.h"
#include "daemon/reload/reloader.h"
#include "daemon/systemd.h"
#include "state/folder.h"
#include "util/descriptors.h"
#include "version.h"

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
    apply_to_server(daemon, *config);
    if (!create_api(daemon) || !systemd_inherit_fds(daemon->server, &inherited) ||
        !restore(daemon, (*config)->map))
        return false;
    if (!apply_listeners(daemon, *config, &error)) {
        log_error("%s", error.text);
        return false;
    }
    if (!open_control(daemon))
        return false;

    handover_receive(daemon, config, &inherited);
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
