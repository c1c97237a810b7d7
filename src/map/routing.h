/* Which device a unit id reaches, on each listener. */
#pragma once

#include "map/bounds.h"
#include "map/device.h"

enum {
    NO_LISTENER = -1 /* in place of an index among the config's listeners */
};

/* What is served by the listeners that have one name, or by those that have none. */
struct unit_table {
    const char *name;   /* `name_text`, or NULL */
    int first_listener; /* that has the name, or NO_LISTENER */
    bool is_used;       /* by some listener */
    size_t n_devices;
    struct device *devices[UNIT_ID_COUNT];
    char name_text[CONFIG_NAME_MAX + 1];
};

struct routing {
    struct unit_table *tables; /* the first is for no name, and for NO_LISTENER */
    size_t count;
    bool is_by_listener;                         /* some device names the listeners that serve it */
    uint16_t table_of[1 + CONFIG_LISTENERS_MAX]; /* from NO_LISTENER on */
};

/* Makes empty tables, given each listener's name or NULL. Returns 0 or -ENOMEM. */
int routing_init(struct routing *routing, const char *const *names, size_t n_listeners);
void routing_clear(struct routing *routing);

/* For when listeners with no names take the place of the config's. */
void routing_drop_listeners(struct routing *routing);

static inline const struct unit_table *routing_table(const struct routing *routing,
                                                     int listen_index)
{
    return &routing->tables[routing->table_of[listen_index - NO_LISTENER]];
}

static inline bool unit_table_serves(const struct unit_table *table, const struct device *device)
{
    return !device->names_listeners ||
           (table->name && bitset_has(&device->listeners, (size_t)table->first_listener));
}

/* The unit ids that reach a device, on any listener. */
struct bitset routing_find_units(const struct routing *routing, const struct device *device);

/* Those that reach any device. */
struct bitset unit_table_find_units(const struct unit_table *table);

/* What the device's config names: "roof, garage", "none" or "all". */
struct phrase routing_format_listeners(const struct routing *routing, const struct device *device);
