/* Puts libconfig's bare "syntax error" into words, from the token it met and the one before. */
#pragma once

#include "config/parser/normalized_text.h"

/* `line` is a line of the normalized text; one past the last stands for the end of the file. */
void syntax_error_report(const struct normalized_text *normalized, unsigned line,
                         struct problems *problems);
