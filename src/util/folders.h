/* Finding, making and syncing folders. */
#pragma once

#include <stdbool.h>

/* NULL unless the variable holds an absolute path, as the XDG specification demands. */
const char *folder_from_environment(const char *variable);

/* Returns 0, or the negative errno of the first folder that it can't make. */
int make_parent_folders(const char *path);

/* Makes its list of files durable. */
bool sync_folder(const char *path);
