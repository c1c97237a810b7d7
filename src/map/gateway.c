#include "map/gateway.h"

void transaction_queue_init(struct transaction_queue *queue)
{
    TAILQ_INIT(&queue->list);
    queue->count = 0;
}

void pending_transaction_cancel(struct pending_transaction *pending)
{
    struct transaction_queue *queue = TAKE(pending->queue);

    if (queue) {
        TAILQ_REMOVE(&queue->list, pending, link);
        queue->count--;
    }
}

static void move_to(struct transaction_queue *queue, struct pending_transaction *pending)
{
    pending_transaction_cancel(pending);
    pending->queue = queue;
    queue->count++;
}

void transaction_queue_append(struct transaction_queue *queue, struct pending_transaction *pending)
{
    move_to(queue, pending);
    TAILQ_INSERT_TAIL(&queue->list, pending, link);
}

void transaction_queue_prepend(struct transaction_queue *queue, struct pending_transaction *pending)
{
    move_to(queue, pending);
    TAILQ_INSERT_HEAD(&queue->list, pending, link);
}
