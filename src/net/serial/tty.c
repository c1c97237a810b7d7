#include "net/serial/tty.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <linux/serial.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/statvfs.h>
#include <sys/vfs.h>

#define IN_USE "another program, or another listener, is using it"
#define FORMAT_BITS (CSIZE | PARENB | PARODD | CSTOPB)

/* A pseudo-terminal refuses parity, as it has no wire. */
static bool is_pseudo_terminal(int fd)
{
    struct statfs system;

    return fstatfs(fd, &system) == 0 && system.f_type == DEVPTS_SUPER_MAGIC;
}

/* A character with bad parity is dropped, which the CRC then shows. */
static bool set_format(int fd, const struct serial_settings *settings, struct termios *got)
{
    speed_t speed = baud_to_speed(settings->baud);
    bool has_parity = settings->parity != PARITY_NONE && !is_pseudo_terminal(fd);
    struct termios wanted;

    if (tcgetattr(fd, &wanted) < 0)
        return false;
    cfmakeraw(&wanted);
    wanted.c_iflag = IGNBRK | IGNPAR | (has_parity ? INPCK : 0);
    wanted.c_cflag = CS8 | CREAD | CLOCAL | (has_parity ? PARENB : 0) |
                     (settings->parity == PARITY_ODD ? PARODD : 0) |
                     (settings->stop_bits == 2 ? CSTOPB : 0);
    cfsetspeed(&wanted, speed);

    /* tcsetattr() succeeds if any part of it does. */
    return tcsetattr(fd, TCSANOW, &wanted) == 0 && tcgetattr(fd, got) == 0 &&
           cfgetospeed(got) == speed &&
           (got->c_cflag & FORMAT_BITS) == (wanted.c_cflag & FORMAT_BITS);
}

/* The board's polarity and delays stay, if it has set any. */
static bool set_rs485(int fd)
{
    struct serial_rs485 mode = { 0 };

    if (ioctl(fd, TIOCGRS485, &mode) < 0)
        return false;
    mode.flags |=
        SER_RS485_ENABLED | (mode.flags & SER_RS485_RTS_AFTER_SEND ? 0 : SER_RS485_RTS_ON_SEND);
    return ioctl(fd, TIOCSRS485, &mode) == 0;
}

/* PrivateDevices= gives a service a read-only /dev of its own, with no hardware in it. */
static bool are_devices_hidden(void)
{
    struct statvfs devices;

    return statvfs("/dev", &devices) == 0 && (devices.f_flag & ST_RDONLY);
}

static const char *find_cure(int error)
{
    bool is_service = getenv("INVOCATION_ID") != NULL;

    if (is_service && are_devices_hidden())
        return "; the service sees serial ports only with the drop-in serial.conf";
    if (is_service && error == EPERM)
        return "; add its driver to DeviceAllow= in the drop-in serial.conf";
    if (error == EACCES)
        return "; modbusd's user must be in the port's group, which is usually dialout";
    return error == ENOENT ? "; check the path, and that the adapter is plugged in" : "";
}

static struct phrase explain_open(int error)
{
    return error == EBUSY ? phrase_format(IN_USE)
                          : phrase_format("%s%s", strerror(error), find_cure(error));
}

bool tty_configure(int fd, const struct serial_settings *settings, struct termios *mode,
                   struct phrase *error)
{
    if (!set_format(fd, settings, mode))
        *error = phrase_format("its driver can't do %s", serial_settings_format(settings).text);
    else if (settings->rs485 && !set_rs485(fd))
        *error = phrase_format(
            "its driver has no RS-485 mode; a USB adapter switches by itself, so leave rs485 out");
    else if (tcflush(fd, TCIOFLUSH) < 0)
        *error = phrase_format("%s", strerror(errno));
    else
        return true;
    return false;
}

/* Few programs heed the lock, and root is not bound by TIOCEXCL, so it takes both. */
int tty_open(const char *path, struct phrase *error)
{
    CLEANUP(closep) int fd = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);

    if (fd < 0)
        *error = explain_open(errno);
    else if (!isatty(fd))
        *error = phrase_format("it is not a serial port");
    else if (flock(fd, LOCK_EX | LOCK_NB) < 0 || ioctl(fd, TIOCEXCL) < 0)
        *error = phrase_format(IN_USE);
    else
        return take_fd(&fd);
    return -1;
}

void tty_close(int fd)
{
    tcflush(fd, TCOFLUSH); /* or close() would wait for it, up to half a minute */
    ioctl(fd, TIOCNXCL);   /* which would last for as long as anyone has either end open */
    close(fd);
}

bool tty_has_mode(int fd, const struct termios *mode)
{
    struct termios got;

    return tcgetattr(fd, &got) == 0 && got.c_iflag == mode->c_iflag &&
           got.c_oflag == mode->c_oflag && got.c_cflag == mode->c_cflag &&
           got.c_lflag == mode->c_lflag && got.c_cc[VMIN] == mode->c_cc[VMIN] &&
           got.c_cc[VTIME] == mode->c_cc[VTIME];
}

unsigned tty_count_overruns(int fd)
{
    struct serial_icounter_struct counts = { 0 };

    ioctl(fd, TIOCGICOUNT, &counts);
    return (unsigned)counts.overrun + (unsigned)counts.buf_overrun;
}
