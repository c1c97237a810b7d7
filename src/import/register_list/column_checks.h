/*
 * Finds columns that would be misread, going by what they hold. The user overrules a check by
 * naming the column in --columns.
 */
#pragma once

#include "import/register_list/register_list.h"

/* Returns false, after reporting why, if reading the rows would rest on a guess. */
bool check_columns(const struct register_list *list);
