/* The plan: the devices and points of the config that an import is going to print. */
#pragma once

#include "import/column_kinds.h"
#include "map/bounds.h"
#include "map/map.h"
#include "util/buffer.h"

/* Where a point, or a device, was first read. */
struct row_origin {
    const char *path;
    size_t number;
};

struct planned_device {
    size_t index;
    struct row_origin origin;
    char *label; /* its name as the list has it, or NULL; every pointer here is owned */
    char *name;
    struct unit_ids unit_ids;
    bool lacks_unit_id;      /* else no unit ids mean "any" */
    bool has_listeners;      /* else all serve it */
    struct buffer listeners; /* their names, each ending in NUL */
    char *upstream;          /* NULL unless it forwards or is polled */
    bool forwards;
    struct buffer remote_keys; /* the others in its forward or poll, as config text */
    enum addressing addressing;
    bool zero_gaps;
    bool whole_writes;
    bool ignores_stale_reads;
    bool mirrors[TABLE_KIND_COUNT];
    struct status_coils status_coils;
    char *identity[IDENTITY_OBJECT_COUNT];
    char *cells[COLUMN_COUNT - COLUMN_CONFIG_ADDRESSING]; /* the settings, as typed */
    size_t n_points[TABLE_KIND_COUNT];
    void *point_names;  /* a tree of those that assign_names() has given */
    bool has_poll_keys; /* some point has what only a polled one may have */
    bool is_left_out;
};

struct planned_point {
    struct planned_device *device;
    struct point point; /* with no cells, and no name until assign_names() */
    char *label;        /* owned; its name as the list has it, or NULL */
    bool has_order;
    bool is_filler;     /* it only keeps a block whole, and gets no name */
    struct buffer keys; /* the keys that `point` doesn't hold, as config text */
    size_t n_values;    /* in `keys` */
    struct row_origin origin;
    bool is_counter;  /* in a SunSpec model, of a group's repeats */
    uint32_t counted; /* that number of repeats */
};

/* All-zero is empty. */
struct plan {
    struct planned_device **devices; /* with room for DEVICES_MAX */
    size_t n_devices;
    void *device_tree;    /* the same devices, by label and unit ids */
    struct buffer points; /* of pointers, in the order of the lists */
    void *tree;           /* the same points, by device, table and address */
    size_t n_bad_rows;
    size_t n_renamed;
    bool needs_check; /* see check.h */
    bool out_of_memory;
};

void plan_clear(struct plan *plan);

/* The label may be NULL, here and below. */
struct planned_device *plan_find_device(const struct plan *plan, const char *label,
                                        const struct unit_ids *ids);

/* These two return NULL if memory has run out, and note that in the plan. */
struct planned_device *plan_add_device(struct plan *plan, const char *label,
                                       const struct unit_ids *ids, enum addressing addressing);
struct planned_point *planned_point_new(struct plan *plan);

void planned_point_free(struct planned_point *planned);
DEFINE_CLEANUP(struct planned_point, planned_point_free)

void planned_point_add_key(struct planned_point *planned, const char *key, const char *literal);

/* The point's address, as the config will write it. A variable has its number, from 1. */
struct phrase planned_point_format_address(const struct planned_point *planned);

/* Whether a config can hold the point's texts, even if the label joins the description. */
bool planned_point_texts_fit(const struct planned_point *planned);

const struct planned_point *plan_find_overlap(const struct plan *plan,
                                              const struct planned_point *planned);

/* Takes over a point that overlaps no other. If memory has run out, frees it and notes that. */
void plan_take_point(struct plan *plan, struct planned_point *planned);

/* Puts the points in the order of device, table and address. */
void plan_sort(struct plan *plan);

static inline size_t plan_count_points(const struct plan *plan)
{
    return plan->points.length / sizeof(void *);
}

static inline struct planned_point *plan_point(const struct plan *plan, size_t index)
{
    return ((struct planned_point *const *)(const void *)plan->points.data)[index];
}
