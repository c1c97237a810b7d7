#include "daemon/run.h"

#include <signal.h>

#include "api/control_path.h"
#include "api/control_socket.h"
#include "daemon/apply.h"
#include "daemon/handover/handover.h"
#include "daemon/loop.h"
#include "daemon/reload/reloader.h"
#include "daemon/systemd.h"
#include "map/write/expiry.h"
#include "state/folder.h"
#include "util/clock.h"
#include "util/descriptors.h"
#include "version.h"

static const int handled_signals[] = { SIGTERM, SIGINT, SIGHUP };

/* The daemon, and what steers it from outside. */
struct process {
    struct daemon daemon;
    struct reloader *reloader;
    struct control_socket control;
    struct event *signals[ARRAY_SIZE(handled_signals)];
    struct event *watchdog;
};

static void process_clear(struct process *process)
{
    for (size_t i = 0; i < ARRAY_SIZE(process->signals); i++)
        event_freep(&process->signals[i]);
    event_freep(&process->watchdog);
    control_socket_clear(&process->control);
    if (process->daemon.store)
        store_stop(process->daemon.store);
    reloader_freep(&process->reloader);
    daemon_clear(&process->daemon);
}

static void on_watchdog(evutil_socket_t fd, short events, void *context)
{
    daemon_notify(context, "WATCHDOG=1");
}

static void on_signal(evutil_socket_t number, short events, void *context)
{
    struct process *process = context;

    if (number == SIGHUP) {
        reloader_request(process->reloader);
        return;
    }
    log_entry(LOG_LEVEL_INFO, (struct log_fields){ .event = "stopping" }, "stopping on %s",
              number == SIGTERM ? "SIGTERM" : "SIGINT");
    event_base_loopbreak(process->daemon.base);
}

void run_hold_sighup(bool held)
{
    sigset_t hangup;

    sigemptyset(&hangup);
    sigaddset(&hangup, SIGHUP);
    pthread_sigmask(held ? SIG_BLOCK : SIG_UNBLOCK, &hangup, NULL);
}

static bool watch_signals(struct process *process)
{
    for (size_t i = 0; i < ARRAY_SIZE(handled_signals); i++) {
        process->signals[i] =
            evsignal_new(process->daemon.base, handled_signals[i], on_signal, process);
        if (!process->signals[i] || evsignal_add(process->signals[i], NULL) < 0)
            return false;
    }
    return true;
}

static bool start_watchdog(struct process *process)
{
    struct timeval interval = usec_to_timeval(systemd_watchdog_interval());

    if (!timerisset(&interval))
        return true;
    process->watchdog =
        event_new(process->daemon.base, -1, EV_PERSIST, on_watchdog, &process->daemon);
    return process->watchdog && event_add(process->watchdog, &interval) == 0;
}

static bool create_loop(struct process *process)
{
    if (daemon_init(&process->daemon))
        process->reloader = reloader_new(&process->daemon);
    if (process->reloader && watch_signals(process) && start_watchdog(process))
        return true;

    log_error("cannot set up the event loop: out of memory or file descriptors");
    return false;
}

static void request_reload(void *reloader)
{
    reloader_request(reloader);
}

/* Only a socket that was asked for is required: a second daemon may run without one. */
static bool open_control(struct process *process)
{
    const char *chosen = process->daemon.options->control_path;
    struct phrase error;
    int fd = control_socket_open(&process->control,
                                 chosen ? chosen : control_path_for_daemon().text, !chosen, &error);

    if (fd < 0) {
        log_entry(chosen ? LOG_LEVEL_ERROR : LOG_LEVEL_WARNING, (struct log_fields){ 0 },
                  "%s. %sChoose another with --control.", error.text,
                  chosen ? "" : "Going on without it, so modbusctl can't reach this daemon. ");
        return !chosen;
    }

    if (api_take_control_socket(process->daemon.api, fd))
        return true;
    log_error("cannot start the API: out of memory");
    return false;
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
static bool start(struct process *process, struct config **config)
{
    struct daemon *daemon = &process->daemon;
    CLEANUP(handover_fds_clear) struct handover_fds inherited = { .state = -1, .connections = -1 };
    struct phrase error;

    if (!create_loop(process))
        return false;
    apply_to_server(daemon, *config);
    if (!daemon_create_api(daemon, (struct api_reloader){ .request = request_reload,
                                                          .context = process->reloader }) ||
        !systemd_inherit_fds(daemon->server, &inherited) || !restore(daemon, (*config)->map))
        return false;
    if (!apply_listeners(daemon, *config, &error)) {
        log_error("%s", error.text);
        return false;
    }
    if (!open_control(process))
        return false;

    handover_receive(daemon, config, &inherited);
    descriptors_hold_spare();
    return true;
}

static bool serve(struct daemon *daemon)
{
    log_entry(LOG_LEVEL_INFO, (struct log_fields){ .event = "ready" },
              "modbusd " MODBUSD_VERSION " is serving %s", daemon_describe(daemon).text);
    daemon_notify(daemon, "READY=1");

    run_hold_sighup(false);
    bool ran = loop_run(daemon);
    run_hold_sighup(true);
    if (!ran) {
        log_error("the event loop failed");
        return false;
    }

    upstreams_stop(daemon->upstreams);
    map_catch_up(daemon->config->map, clock_now());
    store_stop(daemon->store);
    systemd_notify("STOPPING=1\nSTATUS=Stopped");
    if (systemd_is_managing())
        handover_send(daemon);
    return true;
}

bool run_daemon(struct config **config, const struct options *options)
{
    int result = log_start_writer();
    if (result < 0) {
        log_error("cannot start the log writer: %s", strerror(-result));
        return false;
    }

    struct process process = {
        .daemon = { .options = options, .state_folder = state_folder_for_daemon() },
    };
    bool succeeded = start(&process, config) && serve(&process.daemon);

    process_clear(&process);
    if (process.daemon.config)
        *config = process.daemon.config;
    log_close();
    return succeeded;
}
