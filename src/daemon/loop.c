#include "daemon/loop.h"

/* For `busy_poll` after each request it doesn't sleep, and so need not be woken for the next. */
bool loop_run(struct daemon *daemon)
{
    const struct counts *counts = &daemon->server->pool.desk.counts;
    usec_t last_request = 0;
    bool polling = false;

    while (!event_base_got_break(daemon->base)) {
        uint64_t n_requests = counts->requests;

        if (event_base_loop(daemon->base, EVLOOP_ONCE | (polling ? EVLOOP_NONBLOCK : 0)) != 0)
            return false;

        usec_t span = daemon->config->busy_poll;
        if (span > 0 && counts->requests != n_requests)
            last_request = clock_now();
        polling = span > 0 && clock_now() - last_request < span;
    }
    return true;
}
