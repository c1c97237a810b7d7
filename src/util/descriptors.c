#include "util/descriptors.h"

#include <fcntl.h>
#include <stdint.h>
#include <sys/param.h>
#include <sys/resource.h>

#include "util/macros.h"

static int spare = -1;

void descriptors_fill_standard(void)
{
    int fd;

    do
        fd = open("/dev/null", O_RDWR);
    while (fd >= 0 && fd <= STDERR_FILENO);
    closep(&fd);
}

size_t descriptors_raise_limit(size_t wanted)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) < 0)
        return wanted;

    struct rlimit raised = { .rlim_cur = MIN(wanted, limit.rlim_max), .rlim_max = limit.rlim_max };
    if (raised.rlim_cur > limit.rlim_cur && setrlimit(RLIMIT_NOFILE, &raised) == 0)
        limit = raised;
    return (size_t)MIN(limit.rlim_cur, SIZE_MAX);
}

void descriptors_hold_spare(void)
{
    if (spare < 0)
        spare = open("/dev/null", O_RDONLY | O_CLOEXEC);
}

bool descriptors_release_spare(void)
{
    bool held = spare >= 0;

    closep(&spare);
    return held;
}

bool descriptor_write_all(int fd, const void *bytes, size_t size)
{
    ssize_t written = 0;

    for (size_t done = 0; written >= 0 && done < size; done += (size_t)written)
        written = write(fd, (const char *)bytes + done, size - done);
    return written >= 0;
}
