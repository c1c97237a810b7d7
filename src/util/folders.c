#include "util/folders.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>

#include "util/macros.h"

const char *folder_from_environment(const char *variable)
{
    const char *value = getenv(variable);

    return value && value[0] == '/' ? value : NULL;
}

int make_parent_folders(const char *path)
{
    CLEANUP(freep) char *copy = strdup(path);

    for (char *slash = copy && *copy ? strchr(copy + 1, '/') : NULL; slash;
         slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (access(copy, F_OK) < 0 && mkdir(copy, 0750) < 0 && errno != EEXIST)
            return -errno;
        *slash = '/';
    }
    return copy ? 0 : -ENOMEM;
}

bool sync_folder(const char *path)
{
    CLEANUP(closep) int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    return fd >= 0 && fsync(fd) == 0;
}
