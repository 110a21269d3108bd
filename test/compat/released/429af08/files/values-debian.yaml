# For nodes that run Debian's or Ubuntu's kernel.
# Run: these capabilities on Debian 12's kernel, outside a cluster. Not run: Ubuntu.

privileges:
  # These kernels demand SYS_ADMIN at their default kernel.perf_event_paranoid of 3 or 4.
  # If you can set that sysctl to 2 on the nodes, do so, and leave this file out.
  sysAdmin: true
