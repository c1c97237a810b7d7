/*
 * A set of JSON pointers (RFC 6901), with a path for each of their steps. A step is found by its
 * hash, so a key of a document costs the same however many pointers there are.
 */
#pragma once

#include <stdint.h>

#include "sources/mqtt/json/lexer.h"

enum {
    JSON_KEY_SIZE_MAX = 1024
};

struct json_path {
    const struct json_path *parent;
    const char *step; /* as the pointer spells it, with ~0 and ~1 */
    size_t step_length;
    bool has_members;       /* some pointer goes on from here */
    uint32_t n_elements;    /* one more than the highest index by which one does */
    struct json_span value; /* for json_scan() to fill in */
};

struct json_paths {
    struct json_path *all; /* the first is the whole document's */
    size_t count;
    uint32_t *slots; /* indexes into `all`, or 0 */
    size_t n_slots;
};

size_t json_pointer_count_steps(const char *pointer);

/* Makes room for pointers with this many steps in all. Returns 0 or -ENOMEM. */
int json_paths_init(struct json_paths *paths, size_t n_steps);
void json_paths_clear(struct json_paths *paths);

/* The pointer's text must outlast the set. "" is the whole document. */
const struct json_path *json_paths_add(struct json_paths *paths, const char *pointer);

/* These return NULL if no pointer leads there. */
const struct json_path *json_paths_find(const struct json_paths *paths, const char *pointer);
struct json_path *json_paths_find_member(const struct json_paths *paths,
                                         const struct json_path *object, const char *key);
struct json_path *json_paths_find_element(const struct json_paths *paths,
                                          const struct json_path *array, uint32_t index);
