/*
 * DHCP (RFC 2131, with the options of RFC 2132): lends addresses to hosts that have none.
 *
 *     client                               server
 *        | -- DISCOVER, broadcast -------->  |    Is anybody there?
 *        | <------------------- OFFER -----  |    You could have 10.1.1.100.
 *        | -- REQUEST, broadcast --------->  |    I take it; other servers, keep yours.
 *        | <--------------------- ACK -----  |    It is yours for an hour.
 *
 * After half of the lease (T1) the client asks its server to renew it. After seven eighths (T2) it
 * asks any server, which is called rebinding. At the end it gives the address up. A server refuses
 * with a NAK, and the client then starts again.
 *
 * Broadcasts do not cross routers. So a router may be a relay (RFC 1542): it writes its own address
 * into `giaddr` and sends the message on to a server. That tells the server which network the
 * client is on, and where to answer.
 *
 *     message.c  the format          server.c  what is answered    client.c  the client's states
 *     io.c       ports and frames    pool.c    who gets what       host.c    using a lease here
 *                                    relay.c                       kernel.c  or in Linux
 *
 * All of it runs on the control thread.
 */
#pragma once

#include "packetcore/node.h"

extern const struct module dhcp_module;
