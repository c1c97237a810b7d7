/*
 * A serial port that is kept open and set up. Each second, one that is absent or unplugged is tried
 * again, and one that is open is checked for settings that another program has changed.
 */
#pragma once

#include "net/serial/bus.h"
#include "net/serial/tty.h"
#include "util/worker.h"

struct serial_port {
    TAILQ_ENTRY(serial_port) link; /* these three are for the port set */
    int listen_index;
    usec_t reply_delay;

    struct serial_settings settings;
    struct bus bus;
    struct phrase error; /* why it isn't open */
    int fd;              /* -1 unless it is being read */
    unsigned n_overruns;
    struct event *readable;
    struct event *timer; /* for the next try, or the next check */
    int bus_timer;       /* a timerfd, as libevent's timers may be a whole tick of 4 ms late */
    struct event *bus_due;

    /* While `working`, these are the worker's. */
    struct worker *worker;
    bool working;
    bool is_freed; /* by its owner; the memory goes when the job finishes */
    struct job job;
    int job_fd;
    struct termios mode;
    struct phrase job_error;
};

/* The worker must outlive it. Nothing happens until serial_port_start(). */
struct serial_port *serial_port_new(struct event_base *base, struct worker *worker,
                                    struct dispatcher *dispatcher,
                                    const struct serial_settings *settings);
void serial_port_start(struct serial_port *port);

/* The device is closed a little later, but before any port that is started later is opened. */
void serial_port_free(struct serial_port *port);
DEFINE_CLEANUP(struct serial_port, serial_port_free)
