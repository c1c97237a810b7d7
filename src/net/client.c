#include "net/client.h"

enum {
    REPEATS_PER_MINUTE = 3
};

/* Some clients connect anew for every request, and would never be past their first refusal. */
static struct repeat *find_repeat(struct desk *desk, const struct client *client, uint64_t class,
                                  usec_t now)
{
    struct in6_addr host = endpoint_host(&client->address);
    struct repeat *oldest = desk->repeats;

    for (struct repeat *repeat = oldest; repeat < desk->repeats + ARRAY_SIZE(desk->repeats);
         repeat++) {
        if (repeat->class == class && IN6_ARE_ADDR_EQUAL(&repeat->host, &host) &&
            now - repeat->since < 60 * USEC_PER_SECOND)
            return repeat;
        oldest = repeat->since < oldest->since ? repeat : oldest;
    }
    *oldest = (struct repeat){ host, class, now };
    return oldest;
}

static void log_refusal(struct client *client, struct desk *desk, const struct refusal *refusal)
{
    CLEANUP(buffer_clear) struct buffer reason = { 0 };
    uint64_t class = refusal_class(refusal);
    struct repeat *repeat =
        client->refusals_logged & class ? NULL
                                        : find_repeat(desk, client, class, client->last_refused);
    bool again = !repeat || repeat->count >= REPEATS_PER_MINUTE;
    enum incident kind = again ? INCIDENT_REFUSED_AGAIN : INCIDENT_REFUSED;
    enum exception exception = refusal_exception(refusal, desk->map);

    /* A first refusal that misses the quota stays unlogged, so the next one gets its turn. */
    if (incidents_skip(desk->incidents, kind))
        return;
    client->refusals_logged |= class;
    if (repeat)
        repeat->count++;

    refusal_explain(&reason, refusal, desk->map);
    if (refusal->kind == REFUSAL_DENIED && client->role)
        buffer_format(&reason, "; its role is \"%s\"",
                      text_excerpt(client->role, strlen(client->role)).text);
    if (exception == EXCEPTION_NONE)
        incidents_log(desk->incidents, kind, &client->address, "function %u got no reply: %s",
                      refusal->function, buffer_text(&reason));
    else
        incidents_log(desk->incidents, kind, &client->address,
                      "function %u got exception %02X (%s): %s", refusal->function, exception,
                      exception_name((uint8_t)exception), buffer_text(&reason));
}

void client_record(struct client *client, struct desk *desk, const struct refusal *refusal,
                   usec_t now)
{
    client->last_request = now;
    client->counts.requests++;
    desk->counts.requests++;
    if (!refusal->kind)
        return;

    client->counts.refusals++;
    desk->counts.refusals++;
    client->last_refused = now;
    client->last_refusal = *refusal;
    log_refusal(client, desk, refusal);
}
