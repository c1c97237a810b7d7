/* Reads a group against a table with one row per key. Reports unknown and repeated keys. */
#pragma once

#include "config/parser/document.h"
#include "map/bounds.h"
#include "map/point.h"

enum key_type {
    KEY_INTEGER, /* from min to max */
    KEY_SECONDS, /* from min to max, or 0 for off */
    KEY_PERIOD,  /* likewise, but never 0 unless it is absent */
    KEY_NUMBER,
    KEY_BOOL,
    KEY_TEXT, /* UTF-8, of min to max bytes if max is set */
    KEY_NAME,
    KEY_CHOICE,
    KEY_LIST,
    KEY_GROUP,
    KEY_ANY, /* the caller looks at the node */
};

struct key {
    const char *name;
    enum key_type type;
    bool required;
    double min;
    double max;
    double default_value;       /* of a numeric key */
    const char *const *choices; /* ended by NULL; the first is the default */
    const struct key *members;  /* of a group, for the hint when one is found outside it */
    size_t n_members;
};

/* A key that is absent or wrong holds its default, so reading can go on to the next error. */
struct field {
    const struct node *node; /* set if the key is there, right or wrong */
    bool valid;              /* it is there, and right */
    union {
        struct number number;
        usec_t duration;
        uint32_t integer;
        bool flag;
        const char *text;
        int choice;
    };
};

static inline bool field_is_wrong(const struct field *field)
{
    return field->node && !field->valid;
}

/* Fills one field per key. A NULL group is an empty one. Returns false if it is no group. */
bool keys_read(const struct node *group, const struct key *keys, size_t n_keys,
               struct field *fields);

/* Reads one node as `key` describes it. */
struct field key_read(const struct key *key, const struct node *node);

/* Reports the key, if it is there, with the reason why it can't be. Then it returns false. */
bool forbid_key(const struct field *field, const char *reason);

/* Returns false if the node is no number, bool or text. It reports nothing. */
bool node_to_value(const struct node *node, struct value *value);

/* ", without quotes" for a number or a bool that stands in them, else "". */
const char *node_quoting_hint(const struct node *node);
