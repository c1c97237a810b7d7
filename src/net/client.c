#include "net/client.h"

static void log_refusal(struct client *client, struct desk *desk, const struct refusal *refusal)
{
    CLEANUP(buffer_clear) struct buffer reason = { 0 };
    bool again = client->refusals_logged & refusal_class(refusal);
    enum incident kind = again ? INCIDENT_REFUSED_AGAIN : INCIDENT_REFUSED;
    enum exception exception = refusal_exception(refusal, desk->map);

    /* A first refusal that misses the quota stays unlogged, so the next one gets its turn. */
    if (incidents_skip(desk->incidents, kind))
        return;
    client->refusals_logged |= refusal_class(refusal);

    refusal_explain(&reason, refusal, desk->map);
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
