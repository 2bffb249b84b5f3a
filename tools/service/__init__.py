"""What `watch` needs to run unattended: notifications, metrics, and a memory across restarts."""
