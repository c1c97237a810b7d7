/*
 * A rate limit for what outsiders can make a program log. Each event has a quota of its own, so
 * nobody can flood the journal, nor hide one kind of problem behind another. The lines that are
 * left out are counted, and the counts are logged at the end of the period.
 */
#pragma once

#include <stdarg.h>

#include "util/endpoint.h"
#include "util/log.h"

/* A constant of the layer that logs the event. The limiter knows an event by its address. */
struct log_event {
    const char *name;
    enum log_level level;
    size_t quota; /* lines in a period of five seconds */
};

struct event_base;
struct log_limiter;

struct log_limiter *log_limiter_new(struct event_base *base);
void log_limiter_free(struct log_limiter *limiter);
DEFINE_CLEANUP(struct log_limiter, log_limiter_free)

/*
 * Returns true if the event's next line would be left out, and then counts `n_lines` as left out.
 * So a caller needn't format lines that nobody will read. Otherwise nothing is counted.
 */
bool log_limiter_skip_many(struct log_limiter *limiter, const struct log_event *event,
                           size_t n_lines);

static inline bool log_limiter_skip(struct log_limiter *limiter, const struct log_event *event)
{
    return log_limiter_skip_many(limiter, event, 1);
}

/* Whether the event's next line would be logged. */
static inline bool log_limiter_has_room(struct log_limiter *limiter, const struct log_event *event)
{
    return !log_limiter_skip_many(limiter, event, 0);
}

/* The line starts with the address of the `client`, which may be NULL. */
void log_limiter_log(struct log_limiter *limiter, const struct log_event *event,
                     const struct endpoint *client, const char *format, ...) PRINTF_LIKE(4, 5);
void log_limiter_vlog(struct log_limiter *limiter, const struct log_event *event,
                      const struct endpoint *client, const char *format, va_list arguments)
    PRINTF_LIKE(4, 0);
