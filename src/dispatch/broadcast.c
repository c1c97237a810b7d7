#include "dispatch/broadcast.h"

bool broadcast_is_possible(const struct frame *frame)
{
    struct request request;

    return !request_parse(&request, frame->pdu, frame->pdu_size).kind && request.writes &&
           request.read.count == 0;
}

static bool stands_for_its_device(struct device *const *units, int unit)
{
    int first = 0;

    if (device_forwards_by_unit(units[unit]) && units[unit]->unit_ids.count > 0)
        return device_claims_unit(units[unit], unit);
    while (units[first] != units[unit])
        first++;
    return first == unit;
}

/* Whether a device that forwards takes the broadcast to the same remote device as this id would. */
static bool is_forwarded_by_another(const struct client *client, const struct map *map, int unit)
{
    struct device *const *units = client_units(client, map);
    const struct device *own = units[unit];

    for (int other = 0; own->remote && other < (device_forwards(own) ? unit : UNIT_ID_COUNT);
         other++) {
        const struct device *device = units[other];

        if (!device || !device_forwards(device) ||
            device->remote->upstream != own->remote->upstream)
            continue;

        uint8_t sent_to = device_remote_unit(device, (uint8_t)other);
        if ((sent_to == device_remote_unit(own, (uint8_t)unit) ||
             (own->remote->is_rtu && sent_to == UNIT_BROADCAST)) &&
            stands_for_its_device(units, other) &&
            access_decide(&map->access, &client->grant, &device->rules).allow == ALLOW_WRITE)
            return true;
    }
    return false;
}

int broadcast_next_unit(const struct client *client, const struct dispatcher *dispatcher, int first)
{
    struct device *const *units = client_units(client, dispatcher->map);
    int unit = first;

    while (unit < UNIT_ID_COUNT && !(client_reaches(client, dispatcher->map, units[unit]) &&
                                     stands_for_its_device(units, unit) &&
                                     !is_forwarded_by_another(client, dispatcher->map, unit)))
        unit++;
    return unit;
}

void broadcast_note_answer(struct frame *frame, const struct client *client)
{
    const struct past_refusal *last = &client->last_refusal;

    frame->has_begun |= last->refusal.kind != REFUSAL_LATE || last->time != client->last_request;
}
