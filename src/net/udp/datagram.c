#include "net/udp/datagram.h"

#include "util/clock.h"

union control {
    struct cmsghdr header;
    char space[CMSG_SPACE(sizeof(struct in_pktinfo)) + CMSG_SPACE(sizeof(struct in6_pktinfo)) +
               CMSG_SPACE(sizeof(struct timeval))];
};

void datagram_prepare(int fd)
{
    const int on = 1;

    setsockopt(fd, SOL_SOCKET, SO_TIMESTAMP, &on, sizeof(on));
    setsockopt(fd, IPPROTO_IP, IP_PKTINFO, &on, sizeof(on));
    setsockopt(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, &on, sizeof(on));
}

/* Without SO_BROADCAST, the kernel won't connect to a broadcast address. Nothing is sent. */
static bool is_unicast(struct in_addr address)
{
    CLEANUP(closep) int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    struct endpoint target = { .v4 = { .sin_family = AF_INET, .sin_addr = address } };

    return fd >= 0 && !IN_MULTICAST(ntohl(address.s_addr)) &&
           connect(fd, &target.any, endpoint_size(&target)) == 0;
}

/* The kernel notes our own address only once asked to, and a socket unit's queue may be older. */
static void complete_local_address(struct in_pktinfo *local)
{
    if (local->ipi_spec_dst.s_addr == htonl(INADDR_ANY) && is_unicast(local->ipi_addr))
        local->ipi_spec_dst = local->ipi_addr;
}

static usec_t read_arrival(const struct cmsghdr *header)
{
    struct timeval stamp;

    memcpy(&stamp, CMSG_DATA(header), sizeof(stamp));
    return clock_ago(usec_until(clock_calendar(),
                                (usec_t)stamp.tv_sec * USEC_PER_SECOND + (usec_t)stamp.tv_usec));
}

/*
 * An IPv4 packet on a dual-stack socket comes with the packet info of both families, and only that
 * of IPv4 shows a broadcast.
 */
static void read_control(struct return_path *path, const struct cmsghdr *header)
{
    if (header->cmsg_level == SOL_SOCKET && header->cmsg_type == SCM_TIMESTAMP) {
        path->arrived = read_arrival(header);
    } else if (header->cmsg_level == IPPROTO_IP && header->cmsg_type == IP_PKTINFO) {
        memcpy(&path->local.v4, CMSG_DATA(header), sizeof(path->local.v4));
        complete_local_address(&path->local.v4);
        path->family = AF_INET;
        path->was_for_many = path->local.v4.ipi_addr.s_addr != path->local.v4.ipi_spec_dst.s_addr;
        path->local.v4.ipi_ifindex = 0; /* the way back is for the routing table to find */
    } else if (header->cmsg_level == IPPROTO_IPV6 && header->cmsg_type == IPV6_PKTINFO &&
               path->family != AF_INET) {
        memcpy(&path->local.v6, CMSG_DATA(header), sizeof(path->local.v6));
        path->family = AF_INET6;
        path->was_for_many = IN6_IS_ADDR_MULTICAST(&path->local.v6.ipi6_addr);
        if (!IN6_IS_ADDR_LINKLOCAL(&path->local.v6.ipi6_addr))
            path->local.v6.ipi6_ifindex = 0;
    }
}

ssize_t datagram_receive(int fd, uint8_t *bytes, size_t size, struct return_path *path)
{
    union control control;
    struct msghdr message = {
        .msg_name = &path->peer.any,
        .msg_namelen = sizeof(path->peer.v6),
        .msg_iov = &(struct iovec){ bytes, size },
        .msg_iovlen = 1,
        .msg_control = &control,
        .msg_controllen = sizeof(control),
    };

    memset(path, 0, sizeof(*path));
    ssize_t received = recvmsg(fd, &message, MSG_TRUNC);
    for (struct cmsghdr *header = CMSG_FIRSTHDR(&message); received >= 0 && header;
         header = CMSG_NXTHDR(&message, header))
        read_control(path, header);
    return received;
}

struct endpoint datagram_destination(const struct return_path *path, const struct endpoint *bound)
{
    in_port_t port = htons(endpoint_port(bound));

    if (path->family == AF_INET)
        return (struct endpoint){
            .v4 = { .sin_family = AF_INET, .sin_port = port, .sin_addr = path->local.v4.ipi_addr },
        };
    return (struct endpoint){
        .v6 = { .sin6_family = AF_INET6,
                .sin6_port = port,
                .sin6_addr = path->local.v6.ipi6_addr,
                .sin6_scope_id = path->local.v6.ipi6_ifindex },
    };
}

void datagram_send(int fd, const uint8_t *bytes, size_t size, const struct return_path *path)
{
    bool is_v4 = path->family == AF_INET;
    size_t local_size = is_v4 ? sizeof(path->local.v4) : sizeof(path->local.v6);
    union control control = { .space = { 0 } };
    struct msghdr message = {
        .msg_name = (void *)&path->peer.any,
        .msg_namelen = endpoint_size(&path->peer),
        .msg_iov = &(struct iovec){ (void *)bytes, size },
        .msg_iovlen = 1,
        .msg_control = &control,
        .msg_controllen = path->family != AF_UNSPEC ? CMSG_SPACE(local_size) : 0,
    };

    control.header = (struct cmsghdr){
        .cmsg_len = CMSG_LEN(local_size),
        .cmsg_level = is_v4 ? IPPROTO_IP : IPPROTO_IPV6,
        .cmsg_type = is_v4 ? IP_PKTINFO : IPV6_PKTINFO,
    };
    memcpy(CMSG_DATA(&control.header), &path->local, local_size);
    sendmsg(fd, &message, 0);
}
