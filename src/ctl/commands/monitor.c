/*
 * The command `monitor`: prints a point's value as it changes, and every second. An event only
 * prompts it to read the point, and so does the passing of time. So a lost event, a reload or a
 * daemon that hangs can't leave it printing an old value.
 */
#include <poll.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include "ctl/commands/commands.h"
#include "ctl/output.h"
#include "map/value/number.h"
#include "util/cli/memory.h"
#include "util/cli/messages.h"
#include "util/clock.h"

#define UNKNOWN "unknown" /* no value looks like this, as a string is in quotes */

enum {
    TIMEOUT_SECONDS = 2,
    TIMEOUT_SECONDS_MAX = 3600,
    REPEAT_USEC = 750000, /* under the second between the ticks of a quiet stream */
    RETRY_USEC = 250000,
    READER_POLL_MSEC = 10,
};

struct monitor {
    struct api_client *api; /* for reading, as the other one is busy with the events */
    struct buffer path;
    bool has_event;

    struct buffer line; /* the last that was printed */
    usec_t printed;
};

static void monitor_clear(struct monitor *monitor)
{
    api_client_freep(&monitor->api);
    buffer_clear(&monitor->path);
    buffer_clear(&monitor->line);
}

/* Appends the point's value and returns NULL, or returns why it has none. */
static const char *read_value(struct monitor *monitor, struct buffer *line)
{
    JSON point = NULL;

    if (api_client_request(monitor->api, "GET", checked_text(&monitor->path), NULL, &point) !=
        API_RESULT_OK)
        return api_client_error(monitor->api);
    if (is_stale(point) && !json_get(point, "fallback"))
        return "the point is stale";
    append_value(line, json_get(point, "value"), SIZE_MAX);
    return NULL;
}

static bool is_due(const struct monitor *monitor)
{
    return clock_now() - monitor->printed >= REPEAT_USEC;
}

static bool has_unread_output(void)
{
    struct stat status;
    int size;

    return fstat(STDOUT_FILENO, &status) == 0 && S_ISFIFO(status.st_mode) &&
           ioctl(STDOUT_FILENO, FIONREAD, &size) == 0 && size > 0;
}

/* A pipe holds thousands of lines, which a slow script would act on long after they were true. */
static void wait_for_reader(void)
{
    struct pollfd hangup = { .fd = STDOUT_FILENO };

    while (has_unread_output() && poll(&hangup, 1, READER_POLL_MSEC) == 0)
        continue;
}

static void report(struct monitor *monitor)
{
    wait_for_reader();

    CLEANUP(buffer_clear) struct buffer value = { 0 };
    const char *reason = read_value(monitor, &value);
    const char *line = reason ? UNKNOWN : checked_text(&value);
    bool changed = strcmp(line, checked_text(&monitor->line)) != 0;

    monitor->has_event = false;
    if (!changed && !is_due(monitor))
        return;

    puts(line);
    fflush(stdout);
    if (changed && reason)
        cli_error("%s", reason);
    buffer_consume(&monitor->line, monitor->line.length);
    buffer_append_text(&monitor->line, line);
    monitor->printed = clock_now();
}

static void on_line(void *context, const char *line)
{
    struct monitor *monitor = context;

    monitor->has_event = true;
}

static bool on_tick(void *context)
{
    struct monitor *monitor = context;

    if (monitor->has_event || is_due(monitor))
        report(monitor);
    return !ferror(stdout);
}

static bool check_usage(const struct invocation *invocation, int timeout)
{
    if (invocation->n_arguments > 1)
        cli_error("monitor takes one point");
    else if (timeout < 1)
        cli_error("found --timeout %s, expected whole seconds from 1 to %d", invocation->timeout,
                  TIMEOUT_SECONDS_MAX);
    else
        return true;
    return false;
}

int command_monitor(const struct invocation *invocation)
{
    int timeout = invocation->timeout ? number_parse_count(invocation->timeout, TIMEOUT_SECONDS_MAX)
                                      : TIMEOUT_SECONDS;

    if (!check_usage(invocation, timeout))
        return EXIT_USAGE;

    CLEANUP(buffer_clear) struct buffer events = { 0 };
    CLEANUP(monitor_clear) struct monitor monitor = { .api = api_client_new_like(invocation->api) };
    if (!monitor.api)
        return EXIT_FAILURE;
    api_client_set_timeout(monitor.api, timeout);
    api_client_set_tick_handler(invocation->api, on_tick, &monitor);

    buffer_append_text(&monitor.path, "/v1/points/");
    path_add_text(&monitor.path, invocation->arguments[0]);
    buffer_append_text(&events, "/v1/events");
    path_add_parameter(&events, "point", invocation->arguments[0]);

    for (report(&monitor); !ferror(stdout); usleep(RETRY_USEC)) {
        api_client_read_lines(invocation->api, checked_text(&events), true, on_line, &monitor);
        report(&monitor);
    }
    cli_error("cannot write the output");
    return EXIT_FAILURE;
}
