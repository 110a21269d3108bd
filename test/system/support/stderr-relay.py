"""KIND UID COMMAND...: becomes the command, whose standard error is a terminal, a pipe or a socket that cat reads."""
import os, socket, sys, tty

kind, uid, *command = sys.argv[1:]
if kind == "terminal":
    source, sink = os.openpty()
    tty.setraw(sink)
elif kind == "pipe":
    source, sink = os.pipe()
else:
    source, sink = (end.detach() for end in socket.socketpair())

reader = os.fork()
if reader == 0:
    os.dup2(source, 0)
    os.dup2(2, 1)
    os.execvp("cat", ["cat"])
print(f"reader={reader}", file=sys.stderr, flush=True)
os.dup2(sink, 2)
os.setuid(int(uid))
os.execv(command[0], command)
