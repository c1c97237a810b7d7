/*
 * A serial port that is kept open and set up. Each second, one that is absent or unplugged is tried
 * again, and one that is open is checked for settings that another program has changed.
 */
#pragma once

#include "net/serial/bus.h"
#include "net/serial/tty.h"
#include "util/worker.h"

struct serial {
    TAILQ_ENTRY(serial) link; /* these two are for its owner */
    int listener;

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
    bool dismissed;
    struct job job;
    int job_fd;
    struct termios mode;
    struct phrase job_error;
};

/* The worker must outlive it. Nothing happens until serial_start(). */
struct serial *serial_new(struct event_base *base, struct worker *worker,
                          struct dispatcher *dispatcher, const struct serial_settings *settings);
void serial_start(struct serial *serial);

/* Its port is closed a little later, but before any that is started after this is opened. */
void serial_free(struct serial *serial);
DEFINE_CLEANUP(struct serial, serial_free)
