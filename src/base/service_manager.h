/* What a daemon tells systemd. Without $NOTIFY_SOCKET these do nothing. */
#pragma once

/* Units that are ordered after this one start now, so every socket must be listening. */
void service_manager_ready(void);
void service_manager_stopping(void);
