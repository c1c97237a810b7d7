/*
 * Keeps a map's formulas up to date. It observes the map, and marks what a write or an expiry makes
 * out of date. map_recompute() then updates each of those once, inputs first. Integrals and
 * averages also move on once a second. None of this allocates.
 */
#pragma once

#include "formula/compile.h"
#include "map/migration.h"

/*
 * Compiles the formulas of a finished map, which then owns them. The first map_recompute() gives
 * them their values. Returns 0, -ENOMEM, or -EINVAL after reporting every error.
 */
int formulas_attach(struct map *map, formula_error_handler *on_error, void *context);

/* Before the first map_recompute(): an unchanged formula takes over the old one's averages. */
void formulas_migrate(struct map *map, const struct map *old, const struct migration *migration);

/* NULL if the point has neither a formula nor a valid_while. */
const struct dependent *formulas_find(const struct map *map, const struct point *point);
