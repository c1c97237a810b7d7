#include "dispatch/refusal_log.h"

#include "dispatch/explain.h"

enum {
    REPEATS_PER_MINUTE = 3
};

static const struct log_event log_event_refused = { .name = "refused",
                                                    .level = LOG_LEVEL_WARNING,
                                                    .quota = 20 };
static const struct log_event log_event_refused_again = { .name = "refused-again",
                                                          .level = LOG_LEVEL_DEBUG,
                                                          .quota = 10 };

/* Some clients connect anew for every request, and would never be past their first refusal. */
static struct repeat *find_repeat(struct refusal_log *log, const struct client *client,
                                  uint64_t class, usec_t now)
{
    struct in6_addr host = endpoint_host(&client->address);
    struct repeat *oldest = log->repeats;

    for (struct repeat *repeat = oldest; repeat < log->repeats + ARRAY_SIZE(log->repeats);
         repeat++) {
        if (repeat->class == class && IN6_ARE_ADDR_EQUAL(&repeat->host, &host) &&
            now - repeat->since < 60 * USEC_PER_SECOND)
            return repeat;
        oldest = repeat->since < oldest->since ? repeat : oldest;
    }
    *oldest = (struct repeat){ .host = host, .class = class, .since = now };
    return oldest;
}

void refusal_log_add(struct refusal_log *log, struct log_limiter *limiter, struct client *client,
                     const struct map *map)
{
    const struct refusal *refusal = &client->last_refusal.refusal;
    CLEANUP(buffer_clear) struct buffer reason = { 0 };
    uint64_t class = refusal_class(refusal);
    struct repeat *repeat =
        client->refusals_logged & class ? NULL
                                        : find_repeat(log, client, class,
                                                      client->last_refusal.time);
    bool again = !repeat || repeat->count >= REPEATS_PER_MINUTE;
    const struct log_event *event = again ? &log_event_refused_again : &log_event_refused;
    enum exception exception = refusal_exception(refusal, map);

    /* A first refusal that misses the quota stays unlogged, so the next one gets its turn. */
    if (log_limiter_skip(limiter, event))
        return;
    client->refusals_logged |= class;
    if (repeat)
        repeat->count++;

    refusal_explain(&reason, refusal, map);
    if (refusal->kind == REFUSAL_DENIED && client->role)
        buffer_format(&reason, "; its role is \"%s\"",
                      text_excerpt(client->role, strlen(client->role)).text);
    if (exception == EXCEPTION_NONE)
        log_limiter_log(limiter, event, &client->address, "function %u got no reply: %s",
                        refusal->function, buffer_text(&reason));
    else
        log_limiter_log(limiter, event, &client->address, "function %u got exception %02X (%s): %s",
                        refusal->function, exception, exception_name((uint8_t)exception),
                        buffer_text(&reason));
}
