/* Reads the files that a config's keys name. A failure is reported at the key's node. */
#pragma once

#include "config/parser/document.h"

bool node_read_file(const struct node *node, struct text_file *file, size_t size_max);

/* A password or token: the file's one line, which is never shown. */
bool node_read_secret(const struct node *node, char *secret, size_t size);
