/* Turns the text of a formula into an expression. */
#pragma once

#include "formula/reference.h"

enum formula_kind {
    FORMULA_OF_NUMBERS,
    FORMULA_OF_TEXT, /* only the name of a string, whose text is copied */
};

/*
 * The text must be UTF-8. Returns 0, -ENOMEM, or -EINVAL with the first error. With 0 the error may
 * be a warning. An expression that was parsed with no map in its scope can't be evaluated.
 */
int expression_parse(struct expression **expression, const char *text, enum formula_kind kind,
                     const struct scope *scope, struct formula_error *error);
