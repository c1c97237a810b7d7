/* A device's `unit_id`: which ids it takes on its listeners, and that no other has them there. */
#pragma once

#include "config/keys.h"
#include "map/routing.h"

enum {
    UNIT_ID_DIRECT = 255, /* what the Modbus TCP guide has clients use, besides 0 */
    UNIT_ANY = UNIT_ID_COUNT,
    NO_UNIT = -1,
};

struct claim {
    struct device *device;
    const struct node *node;
};

struct claim_table {
    struct claim units[UNIT_ANY + 1];
};

/* What the devices read so far have taken. */
struct unit_claims {
    struct routing *routing;
    struct claim_table *tables; /* one for each of the routing's */
    struct claim_table *latest; /* the last claim of each id, on any listener or none */
};

/* Returns false if memory has run out. */
bool unit_claims_init(struct unit_claims *claims, struct routing *routing);
void unit_claims_clear(struct unit_claims *claims);

/*
 * The device must have its listeners. Returns its first unit id or UNIT_ANY, or NO_UNIT if an error
 * has kept it from taking that.
 */
int unit_claims_read(struct unit_claims *claims, struct claim device, const struct field *field);

/* Fills the routing's tables, once all devices have been read. */
void unit_claims_apply(const struct unit_claims *claims);
