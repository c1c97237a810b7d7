/*
 * Preloaded into the daemon, this lets a test steer its syncs by files in the folder FAKE_DISK:
 * while `hold` exists a sync waits, and says so with `held`; while `fail` exists it fails. Each one
 * adds a byte to `syncs`.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

static void add_byte(int folder, const char *name)
{
    int fd = openat(folder, name, O_WRONLY | O_CREAT | O_APPEND, 0600);

    if (write(fd, ".", 1) != 1)
        abort();
    close(fd);
}

static int steer(long call, int fd)
{
    const char *path = getenv("FAKE_DISK");
    int folder = open(path ? path : ".", O_RDONLY | O_DIRECTORY);

    add_byte(folder, "syncs");
    for (; faccessat(folder, "hold", F_OK, 0) == 0; usleep(1000))
        add_byte(folder, "held");
    unlinkat(folder, "held", 0);

    int fails = faccessat(folder, "fail", F_OK, 0) == 0;
    close(folder);
    errno = EIO;
    return fails ? -1 : (int)syscall(call, fd);
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved */
int fsync(int fd)
{
    return steer(SYS_fsync, fd);
}

int fdatasync(int fd)
{
    return steer(SYS_fdatasync, fd);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
