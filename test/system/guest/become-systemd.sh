# shellcheck shell=sh
# Turns a guest's first process into systemd, with only its journal running.

# Tests install units and programs in these. Mounting over them also hides what the host has enabled.
for folder in /etc/systemd /etc/default /usr/local/sbin /var; do mount -t tmpfs -o mode=755 tmp $folder; done
mkdir -m 1777 /var/tmp
# There is no disk to check and no device to find.
for folder in /lib/systemd/system/*.target.wants /lib/systemd/system-generators; do mount -t tmpfs tmp "$folder"; done
mkdir -p /etc/systemd/system/basic.target.wants
ln -s /lib/systemd/system/systemd-journald.service /etc/systemd/system/basic.target.wants/

exec /lib/systemd/systemd --unit=basic.target
