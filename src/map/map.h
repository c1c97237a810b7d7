/* The map: every device, which unit ids reach it, and who wants to hear of changes. */
#pragma once

#include <sys/queue.h>

#include "map/access_rules.h"
#include "map/ages.h"
#include "map/device.h"
#include "map/gateway.h"
#include "map/names.h"
#include "map/routing.h"
#include "map/source.h"
#include "map/target.h"
#include "map/write/change.h"
#include "protocol/function.h"

/* Called in the middle of a request or a batch: it must be quick, and leave the map alone. */
struct map_observer {
    LIST_ENTRY(map_observer) link;

    /* applied_write_visit() gives its changes. May be NULL. */
    void (*on_write)(struct map_observer *observer, const struct applied_write *applied);

    /* An element has passed its max_age. A fallback follows as a write. May be NULL. */
    void (*on_stale)(struct map_observer *observer, struct target target, usec_t now);
};

/* Whether a write to a point with a command topic can be sent now. */
enum command_state {
    COMMANDS_NO_BROKER,
    COMMANDS_READY,
    COMMANDS_BACKED_UP,
};

/* What keeps the results of formulas up to date; see formula/formulas.h. */
struct map_formulas {
    usec_t due; /* when integrals and averages next move on by themselves, or USEC_NEVER */
    void (*recompute)(struct map_formulas *formulas, usec_t now);
    void (*free)(struct map_formulas *formulas);
};

struct map {
    struct device **devices; /* owned */
    size_t n_devices;
    struct device **by_name; /* the same, but for any that an error has left without a name */
    size_t n_by_name;
    struct routing routing;
    bool ignore_unknown_units;
    struct access access;
    struct value_state *states; /* by the index of their point */
    struct names names;
    struct ages ages;
    struct map_formulas *formulas; /* owned; NULL if no point has a formula or a valid_while */
    struct sources sources;
    struct phrase broker;             /* "HOST:PORT", for the fed points */
    size_t n_commanded;               /* points with a command topic */
    enum command_state command_state; /* kept by whoever sends the commands */
    size_t n_retained;
    struct gateway *gateway; /* for the devices with a remote, once the map is served */
    LIST_HEAD(, map_observer) observers;
    size_t n_refs;
    bool is_free_pending;
};

struct map *map_new(void);
void map_free(struct map *map);
DEFINE_CLEANUP(struct map, map_free)

/*
 * A reference keeps the map alive, as for a reply that is still being sent. While there are any,
 * map_free() leaves the freeing to the last map_unref().
 */
struct map *map_ref(struct map *map);
void map_unref(struct map *map);

/* Makes room for all of its devices. Returns 0 or -ENOMEM. */
int map_reserve_devices(struct map *map, size_t count);

/* Returns a new, empty device, or NULL if memory has run out. */
struct device *map_add_device(struct map *map);

/* Call once the devices have their names, so that they can be found by those. */
void map_sort_devices(struct map *map);

/* Call once, when the devices are complete. Returns 0 or -ENOMEM. */
int map_finish(struct map *map);

/* Writes what follows from the writes since the last call. */
static inline void map_recompute(struct map *map, usec_t now)
{
    if (map->formulas)
        map->formulas->recompute(map->formulas, now);
}

/* Walks all points in order of device, table and address. Start from an all-zero cursor. */
struct map_cursor {
    size_t device;
    size_t table;
    size_t point;
};
struct point *map_next_point(const struct map *map, struct map_cursor *cursor);

/* Why a write to the point is refused in that state. */
struct phrase command_state_explain(enum command_state state, const struct point *point);

size_t map_count_points(const struct map *map);
size_t map_count_ages(const struct map *map);
double map_generated_rate(const struct map *map);

/* The device that a unit id reaches on a listener, or NULL. */
static inline struct device *map_device_at(const struct map *map, int listen_index, uint8_t unit)
{
    return routing_table(&map->routing, listen_index)->devices[unit];
}

struct device *map_device_named(const struct map *map, const char *name);

/* The device's name that `typed` is most likely a typo for, or NULL. */
const char *map_suggest_device(const struct map *map, const char *typed);

/* Finds a device by a name that was typed. Says why not in `error`, as target_parse() does. */
const struct device *map_find_device(const struct map *map, const char *name, bool suggest,
                                     struct phrase *error);
