/* A write to unit 0 on a serial bus, which every device carries out and none answers. */
#pragma once

#include "dispatch/dispatcher.h"

/* Whether it is a valid request that writes, and reads nothing. */
bool broadcast_is_possible(const struct frame *frame);

/*
 * Walks the devices that the client reaches, each by its lowest unit id, or by all of those that
 * it forwards. Returns the next such id
 * from `first` on, or UNIT_ID_COUNT.
 */
int broadcast_next_unit(const struct client *client, const struct dispatcher *dispatcher,
                        int first);

/* After each device has had it. A broadcast is late for all of them, or for none. */
void broadcast_note_answer(struct frame *frame, const struct client *client);
