/* Modbus on one UDP socket: an MBAP frame to a datagram. */
#pragma once

#include "dispatch/dispatcher.h"
#include "net/bindings.h"

struct udp;

/* The caller keeps the descriptor, which must outlive the result. */
struct udp *udp_new(struct dispatcher *dispatcher, int fd);
void udp_free(struct udp *udp);
DEFINE_CLEANUP(struct udp, udp_free)

/* Answers a few of the datagrams that are waiting. */
void udp_serve(struct udp *udp);

/* Call before udp_serve(). The bindings must last until they are replaced. */
void udp_use_bindings(struct udp *udp, const struct bindings *bindings);

/* After the dispatcher has a new map. */
void udp_reconfigure(struct udp *udp);

/* Visits the clients that have sent a request in the last minute. */
void udp_visit_clients(const struct udp *udp, client_visitor *visit, void *context);
