/* A selector: a key whose value is a list of texts, or one text, such as a rule's `from`. */
#pragma once

#include "config/config.h"
#include "config/keys.h"

/* How many items it has. One that is absent or wrong has none. */
size_t selector_count(const struct field *field);

struct field selector_read(const struct field *field, size_t index);

/* Reports an item that is not the name of a `what`. `nearest` may be NULL. */
void selector_report_unknown(const struct field *name, const char *what, const char *nearest);

/* The indexes of the listeners that it names, or of all if it is absent. */
struct bitset selector_read_listeners(const struct field *field, const struct config *config);
