#include "dispatch/deferred.h"

#include <sys/param.h>

/* How often a waiting client is checked for having hung up. */
#define CHECK_INTERVAL (WAIT_MAX_AFTER_HANG_UP + 1)

enum {
    CHECKS_PER_TURN = 256 /* then other clients are served */
};

struct deferred *deferred_new(const struct deferred_request *request)
{
    const struct frame *frame = &request->frame;
    size_t state_size = request->backend->state_size;
    struct deferred *deferred = malloc(sizeof(*deferred) + state_size + request->input_size);

    if (!deferred)
        return NULL;

    uint8_t *input = (uint8_t *)deferred->state + state_size;
    *deferred = (struct deferred){ .request = *request, .next_check = USEC_NEVER };
    memset(deferred->state, 0, state_size);
    deferred->request.frame.bytes = memcpy(input, frame->bytes, request->input_size);
    deferred->request.frame.pdu = input + (frame->pdu - frame->bytes);
    return deferred;
}

/* Only ever brings the timer forward, so requests that are finished in time seldom touch it. */
static void set_timer(struct deadlines *deadlines, usec_t due)
{
    if (due < deadlines->timer_due) {
        deadlines->timer_due = due;
        deadlines->set_timer(deadlines->context, due);
    }
}

/* A check is nearly always the latest of all, so its place is sought from the end. */
static void schedule_check(struct deferred *deferred, usec_t now)
{
    struct deadlines *deadlines = &deferred->request.dispatcher->deadlines;
    struct deferred *before = TAILQ_LAST(&deadlines->list, deferred_list);

    deferred->next_check = MIN(deferred->deadline, now + CHECK_INTERVAL);
    while (before && before->next_check > deferred->next_check)
        before = TAILQ_PREV(before, deferred_list, link);
    if (before)
        TAILQ_INSERT_AFTER(&deadlines->list, before, deferred, link);
    else
        TAILQ_INSERT_HEAD(&deadlines->list, deferred, link);
    set_timer(deadlines, deferred->next_check);
}

static void cancel_check(struct deferred *deferred)
{
    if (deferred->next_check != USEC_NEVER)
        TAILQ_REMOVE(&deferred->request.dispatcher->deadlines.list, deferred, link);
    deferred->next_check = USEC_NEVER;
}

void deferred_start(struct deferred *deferred, usec_t now)
{
    deferred->is_waiting = true;
    deferred->deadline = deferred->request.backend->start(deferred, now);
    schedule_check(deferred, now);
}

void deferred_cut_short(struct deferred *deferred, usec_t now)
{
    if (!deferred->request.backend->can_be_cut_short || deferred->deadline <= now)
        return;
    cancel_check(deferred);
    deferred->deadline = now;
    schedule_check(deferred, now);
}

void deferred_free(struct deferred *deferred)
{
    cancel_check(deferred);
    if (deferred->is_waiting && deferred->request.backend->cancel)
        deferred->request.backend->cancel(deferred);
    free(deferred);
}

void deferred_finish_and_free(struct deferred *deferred, struct outcome outcome)
{
    deferred->is_waiting = false;
    deferred->request.on_outcome(deferred->request.context, &outcome);
}

static void check_deadline(struct deferred *deferred, usec_t now)
{
    const struct client *client = deferred->request.client;
    bool is_overdue = now >= deferred->deadline;

    cancel_check(deferred);
    if ((is_overdue || client_has_left(client, client_waited(client, now))) &&
        deferred->request.backend->give_up(deferred, now))
        return;
    if (!is_overdue)
        schedule_check(deferred, now);
}

void deferred_check_deadlines(struct dispatcher *dispatcher, usec_t now)
{
    struct deadlines *deadlines = &dispatcher->deadlines;
    struct deferred *first = TAILQ_FIRST(&deadlines->list);

    for (int i = 0; i < CHECKS_PER_TURN && first && first->next_check <= now; i++) {
        check_deadline(first, now);
        first = TAILQ_FIRST(&deadlines->list);
    }
    deadlines->timer_due = USEC_NEVER;
    if (first)
        set_timer(deadlines, first->next_check);
}

static usec_t start_without_waiting(struct deferred *deferred, usec_t now)
{
    return now;
}

static bool retry(struct deferred *deferred, usec_t now)
{
    deferred_finish_and_free(deferred, (struct outcome){ .kind = OUTCOME_RETRY });
    return true;
}

const struct backend retry_backend = { .start = start_without_waiting, .give_up = retry };
