/* What TCP and the kernel's SCTP share: both connect, listen and accept on a stream socket. */
#pragma once

#include "common/net/channel_backend.h"

/* Takes over `fd`, on which connect() has just returned `result`. */
int stream_socket_await_connection(struct channel *channel, int fd, int result);

int stream_socket_check_connected(struct channel *channel);
void stream_socket_disconnect(struct channel *channel);

/* Takes over `fd`, which may be a negative errno value. Accepted sockets inherit its options. */
int stream_socket_listen(struct channel_listener *listener, int fd, struct fault *fault);
void stream_socket_unlisten(struct channel_listener *listener);
