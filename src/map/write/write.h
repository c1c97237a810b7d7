/* The one path by which cells change: check all of a write, apply all of it, announce it. */
#pragma once

#include "map/map.h"

enum write_error_kind {
    WRITE_ERROR_NONE,
    WRITE_ERROR_READ_ONLY,
    WRITE_ERROR_SPLIT_NUMBER,
    WRITE_ERROR_OUTSIDE_LIMITS,
    WRITE_ERROR_NOT_SENT, /* to a command topic; the map's command_state says why */
    WRITE_ERROR_COMPUTED,
    WRITE_ERROR_NEEDS_DISK,      /* it can only be made through the commit queue */
    WRITE_ERROR_NEEDS_REMOTE,    /* it is for a polled point, so it must go to the remote device */
    WRITE_ERROR_NOT_ONE_REQUEST, /* likewise, but that could not be done in one step */
};

struct write_error {
    enum write_error_kind kind;
    struct point *point; /* the one that stops the write, and its element */
    uint32_t index;
    uint8_t element[NUMBER_SIZE_MAX]; /* outside its limits, as it would have been */
};

/* What stops a Modbus client from writing the range, whatever the values. */
struct write_error write_check_access(const struct table *table, struct range range,
                                      bool whole_numbers);

/* What stops it from writing these values: a read-only flag or field that they would change. */
struct write_error write_check_flags(const struct write *write);

/*
 * What stops anyone: a part of a value where point_needs_whole_writes(). If the write is alone in
 * its change, that includes a command's array whose other elements are stale.
 */
struct write_error write_check_whole(const struct write *write, enum origin_kind origin,
                                     bool is_alone);

/* "d.mode must be written whole, as it has a command topic" */
struct phrase write_explain_part(const struct point *point);

/* What stops a local write: a point with a formula, unless its bits are left as they are. */
struct write_error write_check_computed(const struct write *write);

/* "meter.power has a formula, so nothing else may write it" */
struct phrase write_explain_computed(const struct point *point);

/*
 * What stops anyone: a value that its point doesn't take. Each element is checked as it would then
 * stand, old registers and new.
 */
struct write_error write_check_limits(const struct write *write, enum origin_kind origin);

/* Whether the write is to be sent to the command topic of a point in its range. */
static inline bool write_is_command(const struct write *write, const struct point *point,
                                    enum origin_kind origin)
{
    return point->command_topic && (origin == ORIGIN_MODBUS || origin == ORIGIN_LOCAL) &&
           write_reaches(write, point, origin);
}

/* What stops a write that has a command to send. */
struct write_error write_check_commands(const struct map *map, const struct write *write,
                                        enum origin_kind origin);

/* "boiler.setpoint would be 31, but takes values from 5 to 30" */
struct phrase write_explain_limits(struct point *point, uint32_t index, const uint8_t *element);

/* Why a batch with a polled point has WRITE_ERROR_READ_ONLY or WRITE_ERROR_NOT_ONE_REQUEST. */
struct phrase write_explain_polled(const struct write_error *error);

/* Why the remote device of that name has not taken a local write. */
struct phrase write_explain_failure(const char *upstream, const struct transaction *transaction);

/* One element's write, from cells that are laid out like the point's own. */
struct write write_of_element(struct point *point, uint32_t index, const uint8_t *cells);

/* Whether it differs from the cells that its range has now. */
bool write_would_alter(const struct write *write, const uint8_t *cells);

/* Only changes the cells: nobody is told, and no age is touched. */
void write_store(const struct write *write);

/* Only notes where the value of a point that the write reaches now comes from. */
void write_note_origin(const struct write *write, struct point *point, const struct origin *origin);

/* Follow the last of the writes that belong together with map_recompute(). */
void write_apply(struct map *map, const struct write *write, const struct origin *origin);
