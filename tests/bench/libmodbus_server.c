/*
 * The yardstick: libmodbus behind epoll, as a careful user of that library would write it.
 * It serves holding registers that hold their own address, and prints the port that it took.
 */
#include <err.h>
#include <modbus.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    N_REGISTERS = 125,
    EVENTS_MAX = 256
};

static void watch(int epoll, int fd)
{
    if (fd < 0 ||
        epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &(struct epoll_event){ EPOLLIN, { .fd = fd } }) < 0)
        err(1, "cannot watch a socket");
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
}

static void answer(modbus_t *modbus, modbus_mapping_t *mapping, int fd)
{
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];

    modbus_set_socket(modbus, fd);
    int size = modbus_receive(modbus, request);
    if (size < 0 || modbus_reply(modbus, request, size, mapping) < 0)
        close(fd);
}

int main(void)
{
    modbus_t *modbus = modbus_new_tcp("127.0.0.1", 0);
    modbus_mapping_t *mapping = modbus_mapping_new(0, 0, N_REGISTERS, 0);
    int listener = modbus_tcp_listen(modbus, SOMAXCONN);
    int epoll = epoll_create1(0);
    struct sockaddr_in address = { 0 };

    for (int i = 0; i < N_REGISTERS; i++)
        mapping->tab_registers[i] = (uint16_t)i;
    watch(epoll, listener);

    getsockname(listener, (struct sockaddr *)&address, &(socklen_t){ sizeof(address) });
    fprintf(stderr, "serving on 127.0.0.1:%u\n", ntohs(address.sin_port));

    for (;;) {
        struct epoll_event events[EVENTS_MAX];
        int count = epoll_wait(epoll, events, EVENTS_MAX, -1);

        for (int i = 0; i < count; i++) {
            if (events[i].data.fd == listener)
                watch(epoll, accept(listener, NULL, NULL));
            else
                answer(modbus, mapping, events[i].data.fd);
        }
    }
}
