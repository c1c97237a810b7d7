#include "net/serial/serial.h"

#include <errno.h>
#include <sys/timerfd.h>

#include "util/log.h"

static void set_timer(struct serial *serial, usec_t delay)
{
    struct timeval span = usec_to_timeval(delay);

    evtimer_add(serial->timer, &span);
}

/* Setting it also takes back an expiry, so it need never be read. */
static void set_bus_timer(struct serial *serial, usec_t due)
{
    struct timeval moment = usec_to_timeval(due == USEC_NEVER ? 0 : due);
    struct itimerspec setting = { 0 };

    TIMEVAL_TO_TIMESPEC(&moment, &setting.it_value);
    timerfd_settime(serial->bus_timer, TFD_TIMER_ABSTIME, &setting, NULL);
}

static void submit(struct serial *serial, void (*run)(struct job *), void (*finish)(struct job *))
{
    serial->job = (struct job){ run, finish };
    serial->working = true;
    worker_submit(serial->worker, &serial->job);
}

static void note_trouble(struct serial *serial, const char *verb, const char *reason)
{
    if (strcmp(reason, serial->error.text) != 0)
        log_entry(LOG_LEVEL_WARNING, (struct log_fields){ "serial", serial->settings.path },
                  "%s %s: %s; trying again each second", verb, serial->settings.path, reason);
    serial->error = phrase_format("%s", reason);
}

static void run_close(struct job *job)
{
    tty_close(take_fd(&CONTAINER_OF(job, struct serial, job)->job_fd));
}

static void after_close(struct job *job)
{
    struct serial *serial = CONTAINER_OF(job, struct serial, job);

    serial->working = false;
    if (serial->dismissed)
        free(serial);
    else
        set_timer(serial, USEC_PER_SECOND);
}

static void give_port_to_worker(struct serial *serial)
{
    event_del(serial->readable);
    event_del(serial->timer);
    set_bus_timer(serial, USEC_NEVER);
    serial->job_fd = take_fd(&serial->fd);
    bus_reset(&serial->bus);
}

static void hang_up(struct serial *serial)
{
    give_port_to_worker(serial);
    submit(serial, run_close, after_close);
}

static void work(struct bus *bus)
{
    set_bus_timer(CONTAINER_OF(bus, struct serial, bus), bus_work(bus, clock_now()));
}

static void on_bus_due(evutil_socket_t fd, short events, void *bus)
{
    work(bus);
}

/* A port that has gone is noticed by the next read. */
static void send_reply(struct bus *bus, const uint8_t *bytes, size_t size)
{
    struct serial *serial = CONTAINER_OF(bus, struct serial, bus);

    if (write(serial->fd, bytes, size) != (ssize_t)size)
        incidents_log(bus->dispatcher->incidents, INCIDENT_CONNECTION_LOST, &bus->client.address,
                      "the port did not take a reply");
}

static void on_readable(evutil_socket_t fd, short events, void *context)
{
    struct serial *serial = context;
    uint8_t bytes[RTU_FRAME_SIZE_MAX];
    ssize_t size = read(fd, bytes, sizeof(bytes));

    if (size > 0) {
        unsigned n_overruns = tty_count_overruns(fd);

        if (n_overruns != serial->n_overruns)
            serial->bus.diagnostics.bus.overruns++;
        serial->n_overruns = n_overruns;
        bus_receive(&serial->bus, bytes, (size_t)size, clock_now());
        work(&serial->bus);
    } else if (size == 0 || (errno != EAGAIN && errno != EINTR)) {
        note_trouble(serial, "lost", size == 0 ? "it was unplugged, or hung up" : strerror(errno));
        hang_up(serial);
    }
}

/* A port that is open already is only set up again. */
static void run_open(struct job *job)
{
    struct serial *serial = CONTAINER_OF(job, struct serial, job);

    if (serial->job_fd < 0)
        serial->job_fd = tty_open(serial->settings.path, &serial->job_error);
    if (serial->job_fd >= 0 &&
        !tty_configure(serial->job_fd, &serial->settings, &serial->mode, &serial->job_error))
        tty_close(take_fd(&serial->job_fd));
}

static void after_open(struct job *job)
{
    struct serial *serial = CONTAINER_OF(job, struct serial, job);

    if (serial->dismissed && serial->job_fd >= 0) {
        submit(serial, run_close, after_close);
        return;
    }
    if (serial->job_fd < 0) {
        if (!serial->dismissed)
            note_trouble(serial, "cannot open", serial->job_error.text);
        after_close(job);
        return;
    }

    serial->working = false;
    serial->fd = take_fd(&serial->job_fd);
    serial->n_overruns = tty_count_overruns(serial->fd);
    serial->bus.client.connected = clock_now();
    serial->error.text[0] = '\0';
    event_assign(serial->readable, event_get_base(serial->timer), serial->fd, EV_READ | EV_PERSIST,
                 on_readable, serial);
    set_timer(serial, USEC_PER_SECOND);
    if (event_add(serial->readable, NULL) < 0)
        hang_up(serial);
    else
        log_entry(LOG_LEVEL_INFO, (struct log_fields){ "serial", serial->settings.path },
                  "opened %s at %s", serial->settings.path,
                  serial_settings_format(&serial->settings).text);
}

void serial_start(struct serial *serial)
{
    submit(serial, run_open, after_open);
}

static void restore_settings(struct serial *serial)
{
    serial->error = phrase_format("another program has changed its settings");
    log_entry(LOG_LEVEL_WARNING,
              (struct log_fields){ .event = "serial", .client = serial->settings.path },
              "setting up %s again: %s", serial->settings.path, serial->error.text);
    give_port_to_worker(serial);
    serial_start(serial);
}

static void on_timer(evutil_socket_t fd, short events, void *context)
{
    struct serial *serial = context;

    if (serial->fd < 0)
        serial_start(serial);
    else if (tty_has_mode(serial->fd, &serial->mode))
        set_timer(serial, USEC_PER_SECOND);
    else
        restore_settings(serial);
}

struct serial *serial_new(struct event_base *base, struct worker *worker,
                          struct dispatcher *dispatcher, const struct serial_settings *settings)
{
    CLEANUP(serial_freep) struct serial *serial = calloc(1, sizeof(*serial));

    if (!serial)
        return NULL;
    serial->settings = *settings;
    serial->fd = serial->job_fd = -1;
    serial->worker = worker;
    serial->readable = event_new(base, -1, 0, on_readable, serial);
    serial->timer = evtimer_new(base, on_timer, serial);
    serial->bus_timer = timerfd_create(CLOCK_BOOTTIME, TFD_NONBLOCK | TFD_CLOEXEC);
    if (serial->bus_timer >= 0)
        serial->bus_due =
            event_new(base, serial->bus_timer, EV_READ | EV_PERSIST, on_bus_due, &serial->bus);
    bus_init(&serial->bus, dispatcher, settings);
    serial->bus.send = send_reply;
    serial->bus.resume = work;
    if (!serial->readable || !serial->timer || !serial->bus_due ||
        event_add(serial->bus_due, NULL) < 0)
        return NULL;
    return TAKE(serial);
}

void serial_free(struct serial *serial)
{
    if (serial->fd >= 0)
        hang_up(serial);
    event_freep(&serial->readable);
    event_freep(&serial->timer);
    event_freep(&serial->bus_due);
    closep(&serial->bus_timer);
    serial->dismissed = true;
    if (!serial->working)
        free(serial);
}
