/* The options of import, once they have been checked. */
#pragma once

#include "import/arguments.h"
#include "import/sheet/numeral.h"
#include "import/vocabulary.h"

enum {
    NOT_GIVEN = -1
};

struct import_options {
    int addressing; /* these four may be NOT_GIVEN */
    int table;
    int unit_id;
    int order;
    enum decimal_marks decimal;
    char *columns[COLUMN_COUNT]; /* owned: a number from 1, a header, or "none" */
    bool address_is_hex;
    bool scale_divides;
    bool skip_bad_rows;
};

/* Returns false after reporting what is wrong. Clear the options either way. */
bool import_options_read(struct import_options *options, const struct import_arguments *given);
void import_options_clear(struct import_options *options);
