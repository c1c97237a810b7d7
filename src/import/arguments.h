/* The options of `modbusctl import`, as they were typed. A text is NULL if it was not given. */
#pragma once

#include <stdbool.h>

struct import_arguments {
    const char *addressing;
    const char *table;
    const char *unit_id;
    const char *order;
    const char *columns;
    const char *decimal;
    const char *count;
    bool scale_divides;
    bool skip_bad_rows;
    bool tables_only;
};
