#include "upstream/channel.h"

#include <errno.h>
#include <poll.h>
#include <sys/param.h>

#include "protocol/master.h"
#include "util/clock.h"
#include "util/log.h"

/* The first is short, as a device with one connection may not yet have noticed our closing it. */
#define RETRY_DELAY_MIN (USEC_PER_SECOND / 16)
#define RETRY_DELAY_MAX USEC_PER_SECOND

/* While on trial, a connection must last this long before it is used. Its input is dropped. */
#define TRIAL_TIME (USEC_PER_SECOND / 4)

enum {
    EARLY_ENDS_UNTIL_TRIAL = 4
};

static const struct log_fields log_fields = { .event = "upstream" };

static void set_state(struct channel *channel, enum channel_state state)
{
    if (state != channel->state)
        channel->since = clock_now();
    channel->state = state;
}

static void close_fd(struct channel *channel)
{
    if (channel->fd < 0)
        return;
    event_del(channel->readable);
    if (transport_is_serial(channel->settings->transport))
        opener_close_port(channel->worker, take_fd(&channel->fd));
    closep(&channel->fd);
}

/* Connections keep ending early, so it is not taken to be back until the device has replied. */
static bool is_on_trial(const struct channel *channel)
{
    return channel->n_early_ends >= EARLY_ENDS_UNTIL_TRIAL;
}

static void note_end(struct channel *channel)
{
    bool is_early = clock_now() - channel->opened < USEC_PER_SECOND;

    channel->n_early_ends = is_early ? channel->n_early_ends + 1 : 0;
}

static void log_connected(const struct channel *channel, enum log_level level)
{
    log_entry(level, log_fields, "upstream %s: connected to %s", channel->settings->name,
              upstream_format_address(channel->settings).text);
}

/* A reason is logged once, however many tries fail for it. */
static void go_down(struct channel *channel, struct failure failure, const char *error)
{
    bool was_up = channel->state != CHANNEL_DOWN && channel->n_early_ends <= EARLY_ENDS_UNTIL_TRIAL;

    if (was_up || strcmp(error, channel->error.text) != 0)
        log_entry(LOG_LEVEL_WARNING, log_fields, "upstream %s: cannot reach %s: %s; trying again",
                  channel->settings->name, upstream_format_address(channel->settings).text, error);
    close_fd(channel);
    channel->failure = failure;
    channel->error = phrase_format("%s", error);
    channel->retry_delay = MIN(MAX(2 * channel->retry_delay, RETRY_DELAY_MIN), RETRY_DELAY_MAX);
    timer_start(channel->timer, channel->retry_delay);
    set_state(channel, CHANNEL_DOWN);
    channel->on_change(channel);
}

/* Many devices close an idle connection, so it is no news that one is made again. */
static void go_up(struct channel *channel)
{
    bool is_news = channel->state == CHANNEL_DOWN || channel->n_connects == 0;

    log_connected(channel, is_news && !is_on_trial(channel) ? LOG_LEVEL_INFO : LOG_LEVEL_DEBUG);
    channel->n_connects++;
    channel->retry_delay = 0;
    channel->failure = (struct failure){ 0 };
    set_state(channel, CHANNEL_OPEN);
    channel->on_change(channel);
}

void channel_reopen(struct channel *channel, const char *reason)
{
    log_entry(LOG_LEVEL_DEBUG, log_fields, "upstream %s: connecting again, as %s",
              channel->settings->name, reason);
    close_fd(channel);
    channel->error = phrase_format("%s", reason);
    set_state(channel, CHANNEL_CONNECTING);
    timer_start(channel->timer, 0);
}

void channel_note_reply(struct channel *channel)
{
    if (is_on_trial(channel))
        log_connected(channel, LOG_LEVEL_INFO);
    channel->n_early_ends = 0;
}

void channel_reject_input(struct channel *channel)
{
    const char *reason = "it sends what is no Modbus TCP reply; check the port and the protocol";

    note_end(channel);
    if (is_on_trial(channel))
        go_down(channel, (struct failure){ FAILURE_NO_CONNECTION, EPROTO }, reason);
    else
        channel_reopen(channel, reason);
}

static void lose(struct channel *channel, int error)
{
    bool is_serial = transport_is_serial(channel->settings->transport);
    const char *closed =
        is_serial ? "it was unplugged, or hung up" : "the device closed the connection";
    struct failure turned_away = { .kind = FAILURE_TURNED_AWAY };

    note_end(channel);
    if (is_serial) {
        go_down(channel, (struct failure){ .kind = FAILURE_NO_PORT },
                error ? strerror(error) : closed);
    } else if (is_on_trial(channel)) {
        go_down(channel, turned_away, failure_explain(turned_away).text);
    } else {
        channel_reopen(channel, error ? strerror(error) : closed);
        channel->on_change(channel);
    }
}

void channel_read(struct channel *channel)
{
    uint8_t bytes[MASTER_RECEIVE_MAX];
    ssize_t size = read(channel->fd, bytes, sizeof(bytes));

    if (size == 0 || (size < 0 && errno != EAGAIN && errno != EINTR))
        lose(channel, size < 0 ? errno : 0);
    else if (size > 0 && channel->state == CHANNEL_OPEN)
        channel->on_input(channel, bytes, (size_t)size);
}

static void on_readable(evutil_socket_t fd, short events, void *channel)
{
    channel_read(channel);
}

static void go_down_for_memory(struct channel *channel)
{
    go_down(channel, (struct failure){ FAILURE_NO_CONNECTION, ENOMEM }, strerror(ENOMEM));
}

static void on_opened(void *context, const struct opening *opening)
{
    struct channel *channel = context;

    opener_freep(&channel->opener);
    if (opening->fd < 0) {
        go_down(channel, opening->failure, opening->error.text);
        return;
    }
    channel->fd = opening->fd;
    channel->opened = clock_now();
    event_assign(channel->readable, event_get_base(channel->timer), channel->fd,
                 EV_READ | EV_PERSIST, on_readable, channel);
    if (event_add(channel->readable, NULL) < 0)
        go_down_for_memory(channel);
    else if (channel->state == CHANNEL_DOWN && is_on_trial(channel))
        timer_start(channel->timer, TRIAL_TIME);
    else
        go_up(channel);
}

static void on_timer(evutil_socket_t fd, short events, void *context)
{
    struct channel *channel = context;

    if (channel->fd >= 0) {
        go_up(channel);
        return;
    }
    channel->opener = opener_new(event_get_base(channel->timer), channel->worker, channel->settings,
                                 on_opened, channel);
    if (!channel->opener)
        go_down_for_memory(channel);
}

bool channel_start(struct channel *channel, struct event_base *base)
{
    channel->fd = -1;
    channel->since = clock_now();
    channel->readable = event_new(base, -1, 0, on_readable, channel);
    channel->timer = evtimer_new(base, on_timer, channel);
    if (!channel->readable || !channel->timer)
        return false;
    timer_start(channel->timer, 0);
    return true;
}

void channel_clear(struct channel *channel)
{
    close_fd(channel);
    opener_freep(&channel->opener);
    event_freep(&channel->readable);
    event_freep(&channel->timer);
}

size_t channel_send(struct channel *channel, const uint8_t *bytes, size_t size)
{
    ssize_t sent = write(channel->fd, bytes, size);

    if (sent != (ssize_t)size)
        channel_reopen(channel, sent < 0 ? strerror(errno) : "it took only part of a request");
    return (size_t)MAX(sent, 0);
}

bool channel_has_input(const struct channel *channel)
{
    return poll(&(struct pollfd){ .fd = channel->fd, .events = POLLIN }, 1, 0) > 0;
}
