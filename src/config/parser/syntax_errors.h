/* Puts libconfig's bare "syntax error" into words, from the token it met and the one before. */
#pragma once

#include "config/parser/normalized_text.h"

/* `line` is a line of the flat text; one past the last stands for the end of the file. */
void syntax_explain(const struct flat *flat, unsigned line, struct problems *problems);
