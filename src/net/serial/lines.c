#include "net/serial/lines.h"

void lines_init(struct lines *lines, struct event_base *base, struct dispatcher *dispatcher)
{
    *lines = (struct lines){ base, dispatcher };
    TAILQ_INIT(&lines->serials);
    TAILQ_INIT(&lines->fresh);
}

static void serials_clear(struct serials *serials)
{
    for (struct serial *serial; (serial = TAILQ_FIRST(serials));) {
        TAILQ_REMOVE(serials, serial, link);
        serial_free(serial);
    }
}

void lines_clear(struct lines *lines)
{
    serials_clear(&lines->serials);
    worker_freep(&lines->worker);
}

static bool are_same(const struct serial_settings *a, const struct serial_settings *b)
{
    return strcmp(a->path, b->path) == 0 && a->baud == b->baud && a->stop_bits == b->stop_bits &&
           a->parity == b->parity && a->rs485 == b->rs485 && a->echo == b->echo;
}

static struct serial *provide(struct lines *lines, const struct serial_settings *settings)
{
    struct serial *serial;

    TAILQ_FOREACH(serial, &lines->serials, link) {
        if (are_same(&serial->settings, settings))
            return serial;
    }
    if (!lines->worker)
        lines->worker = worker_new(lines->base, URGENCY_NORMAL);
    serial =
        lines->worker ? serial_new(lines->base, lines->worker, lines->dispatcher, settings) : NULL;
    if (serial)
        TAILQ_INSERT_TAIL(&lines->fresh, serial, link);
    return serial;
}

bool lines_prepare(struct lines *lines, const struct listener_settings *wanted, size_t count)
{
    struct serial *serial;

    TAILQ_FOREACH(serial, &lines->serials, link)
        serial->listener = NO_LISTENER;
    for (size_t i = 0; i < count; i++) {
        if (wanted[i].transport != TRANSPORT_RTU)
            continue;
        serial = provide(lines, &wanted[i].serial);
        if (!serial)
            return false;
        serial->listener = (int)i;
    }
    return true;
}

void lines_settle(struct lines *lines, bool is_made)
{
    struct serial *serial = TAILQ_FIRST(&lines->serials);

    if (!is_made) {
        serials_clear(&lines->fresh);
        return;
    }
    for (struct serial *next; serial; serial = next) {
        next = TAILQ_NEXT(serial, link);
        if (serial->listener == NO_LISTENER) {
            TAILQ_REMOVE(&lines->serials, serial, link);
            serial_free(serial);
        }
    }
    TAILQ_FOREACH(serial, &lines->fresh, link)
        serial_start(serial);
    TAILQ_CONCAT(&lines->serials, &lines->fresh, link);
}

void lines_reconfigure(struct lines *lines)
{
    struct serial *serial;

    TAILQ_FOREACH(serial, &lines->serials, link)
        client_reconfigure(&serial->bus.client, lines->dispatcher, serial->listener);
}
