/* An access rule's `writable`: the only addresses that its clients may write. */
#pragma once

#include "config/keys.h"
#include "map/access_rules.h"

void read_writable(struct rule *rule, const struct field *field);
