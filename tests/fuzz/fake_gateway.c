#include "fake_gateway.h"

#include "protocol/master.h"
#include "support.h"

static struct transaction_queue waiting;

static void exchange(struct transaction *transaction, bool answers)
{
    struct master master = { .framing.checks_transaction = true };

    master_start(&master, transaction);
    if (answers)
        master_receive(&master, transaction->sent.bytes, transaction->sent.size);
    if (master.open)
        master_time_out(&master);
}

/* As if every other read were in the cache. */
static bool answer_now(struct gateway *gateway, const struct device *device,
                       struct transaction *transaction, usec_t now)
{
    if (!transaction_is_read(transaction) || transaction->request.bytes[2] % 2 == 1)
        return false;
    exchange(transaction, true);
    transaction->is_cached = true;
    return true;
}

static void submit(struct gateway *gateway, const struct device *device,
                   struct pending_transaction *pending, usec_t now)
{
    require(device->remote && !pending->queue);
    transaction_queue_append(&waiting, pending);
}

struct gateway *fake_gateway(void)
{
    static struct gateway gateway = { .answer_now = answer_now, .submit = submit };

    require(waiting.count == 0);
    transaction_queue_init(&waiting);
    return &gateway;
}

void fake_gateway_finish(bool answers)
{
    for (size_t left = waiting.count; left > 0 && waiting.count > 0; left--) {
        struct pending_transaction *pending = TAILQ_FIRST(&waiting.list);

        pending_transaction_cancel(pending);
        exchange(&pending->transaction, answers);
        pending->finish(pending);
    }
}
