#include "util/log_limiter.h"

#include <stdio.h>

#include "util/events.h"

enum {
    PERIOD_SECONDS = 5,
    EVENTS_MAX = 64, /* different ones in a period; one more would end the period early */
};

struct counter {
    const struct log_event *event;
    size_t n_lines; /* logged or left out */
};

struct log_limiter {
    struct event *period_end; /* pending only after a line, so an idle program sleeps */
    size_t n_counters;
    struct counter counters[EVENTS_MAX]; /* of the events in this period, which are seldom many */
};

static void end_period(struct log_limiter *limiter)
{
    for (size_t i = 0; i < limiter->n_counters; i++) {
        const struct log_event *event = limiter->counters[i].event;
        size_t n_lines = limiter->counters[i].n_lines;

        if (n_lines > event->quota)
            log_entry(event->level, (struct log_fields){ .event = event->name },
                      "left out %zu more \"%s\" line%s", n_lines - event->quota, event->name,
                      plural(n_lines - event->quota));
    }
    limiter->n_counters = 0;
}

static void on_period_end(evutil_socket_t fd, short events, void *limiter)
{
    end_period(limiter);
}

struct log_limiter *log_limiter_new(struct event_base *base)
{
    CLEANUP(freep) struct log_limiter *limiter = calloc(1, sizeof(*limiter));

    if (!limiter)
        return NULL;
    limiter->period_end = evtimer_new(base, on_period_end, limiter);
    return limiter->period_end ? TAKE(limiter) : NULL;
}

void log_limiter_free(struct log_limiter *limiter)
{
    end_period(limiter);
    event_free(limiter->period_end);
    free(limiter);
}

static struct counter *find_counter(struct log_limiter *limiter, const struct log_event *event)
{
    for (size_t i = 0; i < limiter->n_counters; i++) {
        if (limiter->counters[i].event == event)
            return &limiter->counters[i];
    }
    return NULL;
}

static void count_logged_line(struct log_limiter *limiter, const struct log_event *event)
{
    struct counter *counter = find_counter(limiter, event);

    if (counter) {
        counter->n_lines++;
        return;
    }
    if (limiter->n_counters == EVENTS_MAX)
        end_period(limiter);
    limiter->counters[limiter->n_counters++] = (struct counter){ .event = event, .n_lines = 1 };
}

bool log_limiter_skip_many(struct log_limiter *limiter, const struct log_event *event,
                           size_t n_lines)
{
    if (!log_is_enabled(event->level))
        return true;

    struct counter *counter = find_counter(limiter, event);
    if (!counter || counter->n_lines < event->quota)
        return false;
    counter->n_lines += n_lines;
    return true;
}

void log_limiter_vlog(struct log_limiter *limiter, const struct log_event *event,
                      const struct endpoint *client, const char *format, va_list arguments)
{
    char message[1536];

    if (log_limiter_skip(limiter, event))
        return;
    count_logged_line(limiter, event);
    if (!evtimer_pending(limiter->period_end, NULL))
        evtimer_add(limiter->period_end, &(struct timeval){ .tv_sec = PERIOD_SECONDS });

    vsnprintf(message, sizeof(message), format, arguments);

    struct phrase address = client ? endpoint_format(client) : (struct phrase){ "" };
    log_entry(event->level, (struct log_fields){ .event = event->name, .client = address.text },
              "%s%s%s", address.text, client ? ": " : "", message);
}

void log_limiter_log(struct log_limiter *limiter, const struct log_event *event,
                     const struct endpoint *client, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    log_limiter_vlog(limiter, event, client, format, arguments);
    va_end(arguments);
}
