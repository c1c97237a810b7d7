#include "net/serial/port.h"

#include <errno.h>
#include <sys/timerfd.h>

#include "net/log_events.h"
#include "util/clock.h"
#include "util/log.h"

/* Setting a timerfd also takes back an expiry, so it need never be read. */
static void set_bus_timer(struct serial_port *port, usec_t due)
{
    struct timeval moment = usec_to_timeval(due == USEC_NEVER ? 0 : due);
    struct itimerspec setting = { 0 };

    TIMEVAL_TO_TIMESPEC(&moment, &setting.it_value);
    timerfd_settime(port->bus_timer, TFD_TIMER_ABSTIME, &setting, NULL);
}

static void submit(struct serial_port *port, void (*run)(struct job *),
                   void (*finish)(struct job *))
{
    port->job = (struct job){ .run = run, .finish = finish };
    port->working = true;
    worker_submit(port->worker, &port->job);
}

static struct log_fields log_fields_of(const struct serial_port *port)
{
    return (struct log_fields){ .event = "serial", .client = port->settings.path };
}

/* A reason is logged once, however many tries fail for it. */
static void log_failure(struct serial_port *port, const char *verb, const char *reason)
{
    if (strcmp(reason, port->error.text) != 0)
        log_entry(LOG_LEVEL_WARNING, log_fields_of(port), "%s %s: %s; trying again each second",
                  verb, port->settings.path, reason);
    port->error = phrase_format("%s", reason);
}

static void run_close(struct job *job)
{
    tty_close(take_fd(&CONTAINER_OF(job, struct serial_port, job)->job_fd));
}

static void after_close(struct job *job)
{
    struct serial_port *port = CONTAINER_OF(job, struct serial_port, job);

    port->working = false;
    if (port->is_freed)
        free(port);
    else
        timer_start(port->timer, USEC_PER_SECOND);
}

static void give_port_to_worker(struct serial_port *port)
{
    event_del(port->readable);
    event_del(port->timer);
    set_bus_timer(port, USEC_NEVER);
    port->job_fd = take_fd(&port->fd);
    bus_reset(&port->bus);
}

static void hang_up(struct serial_port *port)
{
    give_port_to_worker(port);
    submit(port, run_close, after_close);
}

static void run_bus(struct bus *bus)
{
    set_bus_timer(CONTAINER_OF(bus, struct serial_port, bus), bus_work(bus, clock_now()));
}

static void on_bus_due(evutil_socket_t fd, short events, void *bus)
{
    run_bus(bus);
}

/* A port that has gone is noticed by the next read. */
static void send_reply(struct bus *bus, const uint8_t *bytes, size_t size)
{
    struct serial_port *port = CONTAINER_OF(bus, struct serial_port, bus);

    if (write(port->fd, bytes, size) != (ssize_t)size)
        log_limiter_log(bus->dispatcher->log_limiter, &log_event_connection_lost,
                        &bus->client.address, "the port did not take a reply");
}

static void on_readable(evutil_socket_t fd, short events, void *context)
{
    struct serial_port *port = context;
    uint8_t bytes[RTU_FRAME_SIZE_MAX];
    ssize_t size = read(fd, bytes, sizeof(bytes));

    if (size > 0) {
        unsigned n_overruns = tty_count_overruns(fd);

        if (n_overruns != port->n_overruns)
            port->bus.diagnostics.bus.overruns++;
        port->n_overruns = n_overruns;
        bus_receive(&port->bus, bytes, (size_t)size, clock_now());
        run_bus(&port->bus);
    } else if (size == 0 || (errno != EAGAIN && errno != EINTR)) {
        log_failure(port, "lost", size == 0 ? "it was unplugged, or hung up" : strerror(errno));
        hang_up(port);
    }
}

/* A port that is open already is only set up again. */
static void run_open(struct job *job)
{
    struct serial_port *port = CONTAINER_OF(job, struct serial_port, job);

    if (port->job_fd < 0)
        port->job_fd = tty_open(port->settings.path, &port->job_error);
    if (port->job_fd >= 0 &&
        !tty_configure(port->job_fd, &port->settings, &port->mode, &port->job_error))
        tty_close(take_fd(&port->job_fd));
}

static void after_open(struct job *job)
{
    struct serial_port *port = CONTAINER_OF(job, struct serial_port, job);

    if (port->is_freed && port->job_fd >= 0) {
        submit(port, run_close, after_close);
        return;
    }
    if (port->job_fd < 0) {
        if (!port->is_freed)
            log_failure(port, "cannot open", port->job_error.text);
        after_close(job);
        return;
    }

    port->working = false;
    port->fd = take_fd(&port->job_fd);
    port->n_overruns = tty_count_overruns(port->fd);
    port->bus.client.connected = clock_now();
    port->error.text[0] = '\0';
    event_assign(port->readable, event_get_base(port->timer), port->fd, EV_READ | EV_PERSIST,
                 on_readable, port);
    timer_start(port->timer, USEC_PER_SECOND);
    if (event_add(port->readable, NULL) < 0)
        hang_up(port);
    else
        log_entry(LOG_LEVEL_INFO, log_fields_of(port), "opened %s at %s", port->settings.path,
                  serial_settings_format(&port->settings).text);
}

void serial_port_start(struct serial_port *port)
{
    submit(port, run_open, after_open);
}

static void restore_settings(struct serial_port *port)
{
    port->error = phrase_format("another program has changed its settings");
    log_entry(LOG_LEVEL_WARNING, log_fields_of(port), "setting up %s again: %s",
              port->settings.path, port->error.text);
    give_port_to_worker(port);
    serial_port_start(port);
}

static void on_timer(evutil_socket_t fd, short events, void *context)
{
    struct serial_port *port = context;

    if (port->fd < 0)
        serial_port_start(port);
    else if (tty_has_mode(port->fd, &port->mode))
        timer_start(port->timer, USEC_PER_SECOND);
    else
        restore_settings(port);
}

struct serial_port *serial_port_new(struct event_base *base, struct worker *worker,
                                    struct dispatcher *dispatcher,
                                    const struct serial_settings *settings)
{
    CLEANUP(serial_port_freep) struct serial_port *port = calloc(1, sizeof(*port));

    if (!port)
        return NULL;
    port->settings = *settings;
    port->fd = port->job_fd = -1;
    port->worker = worker;
    port->readable = event_new(base, -1, 0, on_readable, port);
    port->timer = evtimer_new(base, on_timer, port);
    port->bus_timer = timerfd_create(CLOCK_BOOTTIME, TFD_NONBLOCK | TFD_CLOEXEC);
    if (port->bus_timer >= 0)
        port->bus_due =
            event_new(base, port->bus_timer, EV_READ | EV_PERSIST, on_bus_due, &port->bus);
    bus_init(&port->bus, dispatcher, settings);
    port->bus.send = send_reply;
    port->bus.resume = run_bus;
    if (!port->readable || !port->timer || !port->bus_due || event_add(port->bus_due, NULL) < 0)
        return NULL;
    return TAKE(port);
}

void serial_port_free(struct serial_port *port)
{
    if (port->fd >= 0)
        hang_up(port);
    event_freep(&port->readable);
    event_freep(&port->timer);
    event_freep(&port->bus_due);
    closep(&port->bus_timer);
    port->is_freed = true;
    if (!port->working)
        free(port);
}
