/* Finds a register list's header, and which column is which. */
#pragma once

#include "import/register_list/register_list.h"

/* Sets `index` to the row with the most known headers, and returns how many that row has. */
size_t columns_find_header(const struct sheet *sheet, const struct import_options *options,
                           size_t *index);

/* Sets the list's header and the position of each column. Returns false after reporting why not. */
bool columns_assign(struct register_list *list);

/* Tells the user how each column is read, or that it is left out. */
void columns_summarize(const struct register_list *list);
