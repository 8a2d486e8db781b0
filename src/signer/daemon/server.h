/*
 * The signer's connections. Each has a thread, which sleeps between requests and holds a token
 * session only while it signs: so a connection that is idle or slow delays no other.
 */
#pragma once

#include "signer/daemon/door.h"
#include "signer/daemon/service.h"

/*
 * Serves until the descriptor `stop` is readable. Then it takes no more connections, and returns
 * once the requests that have arrived are answered.
 */
void server_run(struct service *service, const struct door *door, int stop);
