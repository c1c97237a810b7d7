/*
 * Whole-file inference: what only a register list's rows together can show, before any of them is
 * read as a point. That is where the points start, and which decimal mark the numbers use.
 */
#pragma once

#include "import/register_list/register_list.h"

/* Returns false, after reporting why, if the list has no points or its addressing is unknown. */
bool infer_from_rows(struct register_list *list);
