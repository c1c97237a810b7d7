/* A device: what one Modbus unit holds. */
#pragma once

#include "map/address.h"
#include "map/remote.h"
#include "map/table.h"
#include "map/value_state.h"
#include "protocol/diagnostics.h"
#include "protocol/function.h"
#include "protocol/identity.h"
#include "util/bitset.h"

enum {
    UNIT_ID_DEFAULT = 1
};

/* The ids that a device claims, in its config's order. None stands for "any", if it is served. */
struct unit_ids {
    uint8_t list[UNIT_ID_COUNT];
    size_t count;
};

/* The coils of function 7, from its lowest bit. */
struct status_coils {
    uint16_t addresses[STATUS_COILS_MAX];
    size_t count;
};

/* Function 0 stands for all that aren't served. */
struct function_counts {
    uint64_t of[FUNCTION_CODE_END];
};

/* What a read of a stale point gets. */
enum stale_reads {
    STALE_READS_EXCEPTION,
    STALE_READS_IGNORE,
};

/* As the config has them, and ended by NULL. */
extern const char *const stale_reads_names[];

struct device {
    char *name;
    size_t index; /* among the devices of its map */
    struct unit_ids unit_ids;
    bool names_listeners;
    struct bitset listeners;    /* that serve it, by their index in the config */
    enum addressing addressing; /* how its config writes addresses */
    bool zero_gaps;
    bool whole_writes;
    enum stale_reads stale_reads;
    struct remote *remote; /* owned; NULL unless it has `forward` or `poll` */
    struct table tables[TABLE_KIND_COUNT];
    enum table_kind served_from[TABLE_KIND_COUNT]; /* each table's own kind, unless it mirrors */
    struct value_state *states;                    /* the map's */
    struct formula_state *formula_states;          /* likewise; NULL if it has no formula */
    struct identity identity;
    struct status_coils status_coils;
    struct bitset rules; /* the access rules that match it */
    struct function_counts requests;
    struct device_diagnostics diagnostics; /* of the network */
};

struct device *device_new(void);
void device_free(struct device *device);

static inline bool device_is_served(const struct device *device)
{
    return !bitset_is_empty(&device->listeners);
}

static inline bool device_forwards(const struct device *device)
{
    return device->remote && !device->remote->is_polled;
}

/* Whether the id is in its config, and doesn't just reach it. */
static inline bool device_claims_unit(const struct device *device, int unit)
{
    return device && memchr(device->unit_ids.list, unit, device->unit_ids.count);
}

/* Whether each of its unit ids stands for another remote device. */
static inline bool device_forwards_by_unit(const struct device *device)
{
    return device_forwards(device) && device->remote->unit == UNIT_OF_REQUEST;
}

/* The remote device's unit id, for a request that came with `unit`. */
uint8_t device_remote_unit(const struct device *device, uint8_t unit);

/* The index of its counters on a serial line, which a reload keeps. The last is for "any". */
static inline size_t device_slot(const struct device *device)
{
    return device->unit_ids.count > 0 ? device->unit_ids.list[0] : UNIT_ID_COUNT;
}

/* "0, 1, 10-19" */
struct phrase units_format(const struct bitset *units);

struct phrase device_default_name(const struct unit_ids *ids);

/* The table that answers for `kind`. */
static inline const struct table *device_table(const struct device *device, enum table_kind kind)
{
    return &device->tables[device->served_from[kind]];
}

static inline struct table *point_table(const struct point *point)
{
    struct table *table = &point->device->tables[point->table];

    return point->alone ? table->alone : table;
}

static inline struct value_state *point_state(const struct point *point)
{
    return &point->device->states[point->index];
}

static inline struct formula_state *point_formula_state(const struct point *point)
{
    return &point->device->formula_states[point->index];
}

/* Its cells, but for a fallback that stands in only because its valid_while does not hold. */
static inline uint8_t *point_written_cells(const struct point *point)
{
    uint8_t *written = point->device->formula_states ? point_formula_state(point)->written : NULL;

    return written ? written : point->cells;
}

/* A point that is not written still has the config's value. */
static inline bool point_is_written(const struct point *point)
{
    return point_state(point)->last_write.kind != ORIGIN_NONE;
}

/* Whether a read of the range finds addresses, going by the device's rule for gaps. */
bool device_can_read(const struct device *device, enum table_kind kind, struct range range);

size_t device_count_points(const struct device *device);
