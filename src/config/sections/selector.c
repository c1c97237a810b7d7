#include "config/sections/selector.h"

_Static_assert((int)CONFIG_LISTENERS_MAX <= (int)BITSET_SIZE, "listeners are kept in bit sets");

size_t selector_count(const struct field *field)
{
    if (!field->valid)
        return 0;
    return node_kind(field->node) == NODE_LIST ? node_length(field->node) : 1;
}

struct field selector_read(const struct field *field, size_t index)
{
    const struct node *node = field->node;

    return key_read(&(struct key){ .type = KEY_TEXT },
                    node_kind(node) == NODE_LIST ? node_child(node, index) : node);
}

void selector_report_unknown(const struct field *name, const char *what, const char *nearest)
{
    if (nearest)
        node_expected(name->node, "the name of a %s; did you mean %s?", what, nearest);
    else
        node_expected(name->node, "the name of a %s", what);
}

static const char *suggest_listener(const struct config *config, const char *typed)
{
    const char *names[CONFIG_LISTENERS_MAX];
    size_t count = 0;

    for (size_t i = 0; i < config->n_listen; i++) {
        if (config->listen[i].name)
            names[count++] = config->listen[i].name;
    }

    int nearest = count > 0 ? text_nearest(typed, names, count) : -1;
    return nearest >= 0 ? names[nearest] : NULL;
}

/* Several listeners may share a name. */
static void add_listeners(struct bitset *set, const struct field *name, const struct config *config)
{
    bool found = false;

    for (size_t i = 0; i < config->n_listen; i++) {
        if (config->listen[i].name && strcmp(config->listen[i].name, name->text) == 0) {
            bitset_add(set, i);
            found = true;
        }
    }
    if (!found)
        selector_report_unknown(name, "listener", suggest_listener(config, name->text));
}

struct bitset selector_read_listeners(const struct field *field, const struct config *config)
{
    struct bitset set = { 0 };

    for (size_t i = 0; !field->node && i < config->n_listen; i++)
        bitset_add(&set, i);
    for (size_t i = 0; i < selector_count(field) && !problems_overflow(node_problems(field->node));
         i++) {
        struct field name = selector_read(field, i);
        if (name.valid)
            add_listeners(&set, &name, config);
    }
    return set;
}
